//! The pages that a browser sees.

pub(crate) mod cashier;
mod layout;
pub(crate) mod payout_list;
pub(crate) mod trade_list;
