//! The app API, and `feiqian sign`.

mod auth;
pub(crate) mod client;
pub(crate) mod fixture;
mod paying;
pub(crate) mod rig;
mod sign;
mod text;
mod web;
