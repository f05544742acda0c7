//! The kiosk API, and through it the core's handling of one WeChat payment.

mod access;
mod callbacks;
mod closing;
pub(crate) mod device;
mod input;
mod ordering;
mod outages;
