//! The stand-in for WeChat Pay. Requests enter at `v3`, `v2` (barcode payments) and `oauth`.

mod bill;
mod call;
pub(crate) mod callback;
mod certificates;
mod encryption;
mod failure;
pub(crate) mod oauth;
pub(crate) mod orders;
mod refunds;
pub(crate) mod signature;
pub(crate) mod v2;
pub(crate) mod v3;
mod validation;
pub(crate) mod xml;
