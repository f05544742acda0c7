//! Deliberately wrong callbacks, for testing how a merchant checks them.

/// False values that a test wants in a callback. The books keep the true ones.
#[derive(Default)]
pub(crate) struct Tamper {
    pub(crate) amount: Option<i64>,
    pub(crate) app_id: Option<String>,
    pub(crate) mch_id: Option<String>,
    /// WeChat's `sp_mchid`.
    pub(crate) provider_id: Option<String>,
    /// The callback has a bad signature.
    pub(crate) probe: bool,
    pub(crate) in_gbk: bool,
}
