//! The order service.

mod by_code;
mod close;
mod create;
mod detail;
mod refund_price;
mod refund_result;
mod update;
mod view;

pub(crate) use by_code::by_code;
pub(crate) use close::close;
pub(crate) use create::create;
pub(crate) use detail::detail;
pub(crate) use refund_price::refund_price;
pub(crate) use refund_result::refund_result;
pub(crate) use update::update;
