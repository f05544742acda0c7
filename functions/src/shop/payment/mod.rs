//! The payment module: the channels on offer, paying, and asking for a refund.

mod config;
mod scan_pay;
mod to_pay;
mod to_refund;

pub(crate) use config::config;
pub(crate) use scan_pay::scan_pay;
pub(crate) use to_pay::to_pay;
pub(crate) use to_refund::to_refund;
