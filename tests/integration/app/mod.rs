//! The app API, and `feiqian sign`.

mod auth;
pub(crate) mod client;
pub(crate) mod fixture;
mod paying;
mod sign;
mod text;
mod web;
