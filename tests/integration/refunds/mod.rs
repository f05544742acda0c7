//! Refunds, through the app API.

mod faults;
mod rules;
