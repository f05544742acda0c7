//! What every HTTP endpoint needs: the request, lenient parsing, credentials and replies.

pub(crate) mod auth;
mod body;
pub(crate) mod event;
mod fields;
#[cfg(test)]
mod fuzz;
mod reply;
mod request;
pub(crate) mod signature;

pub(crate) use body::parse as parse_fields;
pub(crate) use fields::{Fields, InputError, Value};
pub(crate) use reply::{Json, Reply, Response, explain, respond};
pub(crate) use request::Request;
