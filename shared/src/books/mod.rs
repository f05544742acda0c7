//! Reading the money: reconciliation, the audit, the overview, searches and the operators' log.

pub mod actions;
pub mod audit;
pub mod overview;
pub mod reconcile;
pub mod search;
