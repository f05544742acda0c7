//! Shouqianba's stores and terminals.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum SiteKind {
    Store,
    Terminal,
}

/// A store or a terminal. One type serves both, because the API treats them alike.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Site {
    pub(crate) id: u64,
    pub(crate) kind: SiteKind,
    pub(crate) merchant: String,
    pub(crate) client_sn: String,
    pub(crate) attributes: Map<String, Value>,
    pub(crate) created_ms: i64,
    pub(crate) updated_ms: i64,
    pub(crate) version: u64,
    pub(crate) terminal: Option<Terminal>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Terminal {
    pub(crate) store_id: u64,
    pub(crate) key: TerminalKey,
    pub(crate) previous_key: Option<TerminalKey>,
    /// The device that was named when the terminal was created, if any.
    #[serde(default)]
    pub(crate) device_id: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TerminalKey {
    pub(crate) secret: String,
    pub(crate) issued_ms: i64,
}

impl SiteKind {
    /// What the API calls `sn`.
    pub(crate) fn sn(self, id: u64) -> String {
        match self {
            SiteKind::Store => format!("1580{id:012}"),
            SiteKind::Terminal => format!("1000{id:012}"),
        }
    }

    /// What the API calls `id`.
    pub(crate) fn uuid(self, id: u64) -> String {
        match self {
            SiteKind::Store => format!("5704e000-0000-4000-8000-{id:012}"),
            SiteKind::Terminal => format!("7e4314a1-0000-4000-8000-{id:012}"),
        }
    }
}
