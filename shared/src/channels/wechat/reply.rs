//! A version 3 reply, and whether its error can be trusted.

use bytes::Bytes;
use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::codes::{Meaning, Table, comes_under_500};
use crate::channels::wire::{refused, unknown};
use crate::model::{ChannelError, Outcome, RefusalKind};

pub(super) struct Reply {
    pub(super) status: StatusCode,
    /// Whether it is signed, or needs no signature because a false one could do no harm.
    pub(super) is_trusted: bool,
    pub(super) codes: Table,
    pub(super) body: Bytes,
}

#[derive(Default, Deserialize)]
struct Failure {
    code: String,
    message: Option<String>,
}

impl Reply {
    /// The body of a 200; anything else is an error.
    pub(super) fn json<T: DeserializeOwned>(&self) -> Outcome<T> {
        if self.status != StatusCode::OK {
            return Err(self.error());
        }
        serde_json::from_slice(&self.body)
            .map_err(|error| unknown(format!("the reply cannot be read: {error}")))
    }

    /// WeChat signs its errors unless it rejects our keys, so no other unsigned one proves anything.
    pub(super) fn meaning(&self) -> Meaning {
        match self.claim() {
            meaning @ Meaning::Refused(RefusalKind::Credentials) => meaning,
            meaning if self.is_trusted => meaning,
            _ => Meaning::Unknown,
        }
    }

    /// The error's meaning, before its signature is considered.
    fn claim(&self) -> Meaning {
        let is_definite =
            self.status.is_client_error() && self.status != StatusCode::TOO_MANY_REQUESTS;
        if self.status.is_success() {
            return Meaning::Unknown;
        }
        let Failure { code, message } = self.failure();
        match self.codes.meaning(&code) {
            _ if !(is_definite || self.status == 500 && comes_under_500(&code)) => Meaning::Unknown,
            // A wrong `public_key_id` comes back as a bad parameter.
            Meaning::Refused(_) if message.is_some_and(|it| it.contains("Wechatpay-Serial")) => {
                Meaning::Refused(RefusalKind::Credentials)
            }
            meaning => meaning,
        }
    }

    pub(super) fn error(&self) -> ChannelError {
        let Failure { code, message } = self.failure();
        let message = message.unwrap_or_default();
        if let Meaning::Refused(kind) = self.meaning() {
            return refused(kind, &code, &message);
        }
        let doubt = if self.is_trusted { "" } else { "unsigned " };
        unknown(format!("{doubt}HTTP {} {code} {message}", self.status.as_u16()).trim_end())
    }

    fn failure(&self) -> Failure {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}
