//! What is stored, and the rules by which it changes. Nothing here does I/O.

mod ids;
mod trade;

pub use ids::*;
pub use trade::*;
