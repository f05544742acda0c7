//! The stand-in for Alipay. Requests enter at `gateway`.

mod auth;
pub(crate) mod bill;
mod call;
mod certificates;
mod failure;
pub(crate) mod form;
pub(crate) mod gateway;
mod login;
pub(crate) mod notification;
mod orders;
mod payouts;
mod provider;
mod refunds;
mod trades;
