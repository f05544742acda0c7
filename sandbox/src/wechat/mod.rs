//! The stand-in for WeChat Pay. Requests enter at `v3`, `v2` (barcode payments) and `oauth`.

mod apps;
pub(crate) mod bill;
mod call;
pub(crate) mod callback;
mod certificates;
mod encryption;
mod failure;
pub(crate) mod launch;
pub(crate) mod oauth;
pub(crate) mod orders;
mod partner;
mod payouts;
mod refunds;
mod report;
pub(crate) mod signature;
pub(crate) mod v2;
pub(crate) mod v3;
mod validation;
pub(crate) mod xml;
