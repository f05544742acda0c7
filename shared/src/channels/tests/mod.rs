//! Tests that need more than one channel.

mod bills;
mod fuzz;
