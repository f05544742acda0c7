//! Refunds, through the app API.

mod faults;
mod found_by_simulation;
mod rules;
