//! Turning what a handler returns into a response.

use std::convert::Infallible;

use bytes::Bytes;
use feiqian_shared::Error;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, StatusCode};
use serde::Serialize;

pub(crate) const JSON: &str = "application/json; charset=utf-8";

pub(crate) type Response = http::Response<Bytes>;

pub(crate) trait Reply {
    fn into_response(self) -> Response;
}

pub(crate) struct Json<T>(pub(crate) T);

pub(crate) fn respond(
    status: StatusCode,
    content_type: &'static str,
    body: impl Into<Bytes>,
) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let headers = [
        (CONTENT_TYPE, content_type),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, text)| (name, HeaderValue::from_static(text))));
    response
}

/// The message that a caller may see. Internal errors are logged here and not described.
pub(crate) fn public_message(error: &Error) -> String {
    match error {
        Error::Denied(_) | Error::Channel(_) | Error::NoAccount(_) => error.to_string(),
        Error::Unavailable(_) | Error::Internal(_) => {
            log_fault(error);
            "the outcome is not known; the same request is safe to repeat".into()
        }
    }
}

/// Counts a server error. Three of the APIs answer 200 even for those, so API Gateway's own count
/// would miss them.
pub(crate) fn log_fault(error: &Error) {
    tracing::error!(metric = "ServerErrors", %error, "a request failed");
}

impl Reply for Response {
    fn into_response(self) -> Response {
        self
    }
}

impl Reply for Infallible {
    fn into_response(self) -> Response {
        match self {}
    }
}

impl<T: Serialize> Reply for Json<T> {
    fn into_response(self) -> Response {
        match serde_json::to_vec(&self.0) {
            Ok(body) => respond(StatusCode::OK, JSON, body),
            Err(error) => {
                let message = public_message(&Error::Internal(error.to_string()));
                respond(StatusCode::INTERNAL_SERVER_ERROR, "text/plain", message)
            }
        }
    }
}

impl<R: Reply> Reply for (StatusCode, R) {
    fn into_response(self) -> Response {
        let mut response = self.1.into_response();
        *response.status_mut() = self.0;
        response
    }
}

impl<R: Reply, E: Reply> Reply for Result<R, E> {
    fn into_response(self) -> Response {
        self.map_or_else(Reply::into_response, Reply::into_response)
    }
}
