//! The HTTP that the APIs share: requests, lenient parsing, credentials, replies and calls out.

pub(crate) mod auth;
mod body;
pub(crate) mod event;
mod fields;
#[cfg(test)]
mod fuzz;
pub(crate) mod outgoing;
mod reply;
mod request;
pub(crate) mod signature;

pub(crate) use body::parse as parse_fields;
pub(crate) use fields::{Fields, InputError, Value};
pub(crate) use reply::{JSON, Json, Reply, Response, explain, respond};
pub(crate) use request::Request;
