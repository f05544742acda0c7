//! The app API, and `feiqian sign`.

mod auth;
pub(crate) mod client;
mod paying;
pub(crate) mod rig;
mod sign;
mod text;
mod web;
