//! The HTTP code that the APIs share: requests, lenient parsing, credentials, replies and outgoing
//! calls.

pub(crate) mod auth;
mod body;
pub(crate) mod cors;
pub(crate) mod event;
mod fields;
#[cfg(test)]
mod fuzz;
mod input_error;
mod json;
mod multipart;
pub(crate) mod outgoing;
pub(crate) mod payer;
mod reply;
mod request;
pub(crate) mod signature;

pub(crate) use auth::{Credential, Public};
pub(crate) use body::parse as parse_fields;
pub(crate) use fields::{Fields, Value, normalize};
pub(crate) use input_error::InputError;
pub(crate) use reply::{JSON, Json, Reply, Response, log_fault, public_message, respond};
pub(crate) use request::Request;
