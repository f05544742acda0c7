//! HTTP messages and their fields, for all three channels.
//!
//! These helpers are written here, and not taken from `feiqian-shared`, so that a mistake in a
//! channel's client cannot be repeated by the channel's stand-in.

pub(crate) mod fields;
mod messages;
pub(crate) mod rejection;
pub(crate) mod scene_report;
pub(crate) mod tamper;

pub(crate) use messages::{
    JSON, Request, Response, error, form, header, json, launch_parameter, merge, post, query,
    raw_query, redirect, reply, set_header, text, web_url,
};
