//! A request, the same from either API Gateway.

use std::collections::BTreeMap;
use std::net::IpAddr;

use bytes::Bytes;
use http::{HeaderMap, Method};

use super::{Fields, InputError, body};

const MAX_BODY_BYTES: usize = 256 << 10;

pub(crate) struct Request {
    pub(crate) method: Method,
    pub(crate) path: String,
    pub(crate) headers: HeaderMap,
    /// As API Gateway saw it. No header is believed about this.
    pub(crate) source: Option<IpAddr>,
    pub(super) path_parameters: BTreeMap<String, String>,
    /// Still percent-encoded.
    pub(super) query: String,
    /// `None` if the event's Base64 was broken.
    pub(super) body: Option<Bytes>,
}

impl Request {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let value = std::str::from_utf8(self.headers.get(name)?.as_bytes()).ok()?;
        Some(value.trim()).filter(|value| !value.is_empty())
    }

    pub(crate) fn path_parameter(&self, name: &str) -> &str {
        self.path_parameters.get(name).map_or("", String::as_str)
    }

    pub(crate) fn body(&self) -> Result<&[u8], InputError> {
        match &self.body {
            Some(body) if body.len() <= MAX_BODY_BYTES => Ok(body),
            Some(_) => Err(InputError::invalid("body", "must be at most 256 KiB")),
            None => Err(InputError::invalid("body", "could not be read")),
        }
    }

    /// The query's and the body's parameters together. The body may be JSON or a form, whatever
    /// its `Content-Type` says.
    pub(crate) fn fields(&self) -> Result<Fields, InputError> {
        body::parse(self.query.as_bytes(), self.body()?, self.header("content-type"))
    }
}
