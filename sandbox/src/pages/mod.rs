//! The pages that a browser sees.

pub(crate) mod cashier;
mod layout;
pub(crate) mod trade_list;
