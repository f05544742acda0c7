//! The former names of public items.

// An alias would break `use Door::*`.
pub use crate::ApiGatewayKind as Door;
