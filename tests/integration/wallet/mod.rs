//! The wallet API.

pub(crate) mod client;
mod errors;
mod money;
mod notifications;
mod scenes;
