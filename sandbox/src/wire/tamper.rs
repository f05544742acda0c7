//! Deliberately wrong callbacks, for testing how a merchant checks them.

/// Changes that a test wants in a callback, and nowhere else.
#[derive(Default)]
pub(crate) struct Tamper {
    pub(crate) amount: Option<i64>,
    pub(crate) app_id: Option<String>,
    pub(crate) mch_id: Option<String>,
    pub(crate) probe: bool,
    pub(crate) in_gbk: bool,
}
