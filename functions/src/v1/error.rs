//! Stripe's error format. Its SDKs choose an exception by the status, and then by the type.

use feiqian_shared::Error;
use feiqian_shared::model::{ChannelError, Denial, UnreadableDetails};
use http::StatusCode;
use serde_json::{Map, Value, json};

use super::reply::Answer;
use crate::web::{InputError, public_message};

/// A caller's text is cut to this length where an error quotes it.
const MAX_QUOTED_CHARS: usize = 200;

#[derive(Debug)]
pub(super) struct ApiError {
    pub(super) status: StatusCode,
    fields: Map<String, Value>,
}

impl ApiError {
    pub(super) fn new(status: StatusCode, kind: &str, message: impl Into<String>) -> ApiError {
        ApiError { status, fields: Map::new() }.with("type", kind).with("message", message.into())
    }

    pub(super) fn invalid_request(message: impl Into<String>) -> ApiError {
        ApiError::new(StatusCode::BAD_REQUEST, "invalid_request_error", message)
    }

    /// `problem` continues a sentence that begins with the parameter's name.
    pub(super) fn invalid(param: &str, problem: impl AsRef<str>) -> ApiError {
        let param = shortened(param);
        ApiError::invalid_request(format!("{param} {}.", problem.as_ref())).with("param", param)
    }

    pub(super) fn missing(param: &str) -> ApiError {
        ApiError::invalid(param, "is required").with_code("parameter_missing")
    }

    /// An id in the path is a 404, and one in `param` a 400.
    pub(super) fn no_such(object: &str, id: &str, param: Option<&str>) -> ApiError {
        let status = if param.is_some() { StatusCode::BAD_REQUEST } else { StatusCode::NOT_FOUND };
        let error = ApiError::invalid_request(format!("No such {object}: '{}'", shortened(id)));
        error.with_status(status).with_code("resource_missing").with("param", param.unwrap_or("id"))
    }

    pub(super) fn with_status(self, status: StatusCode) -> ApiError {
        ApiError { status, ..self }
    }

    pub(super) fn with_code(self, code: &str) -> ApiError {
        self.with("code", code)
    }

    pub(super) fn with(mut self, name: &str, value: impl Into<Value>) -> ApiError {
        self.fields.insert(name.to_owned(), value.into());
        self
    }

    /// The error without its envelope, as a payment intent's `last_payment_error`.
    pub(super) fn into_fields(self) -> Value {
        self.fields.into()
    }
}

fn shortened(text: &str) -> String {
    text.chars().take(MAX_QUOTED_CHARS).collect()
}

impl From<ApiError> for Answer {
    fn from(ApiError { status, fields }: ApiError) -> Answer {
        Answer { status, body: json!({ "error": fields }).to_string(), is_replayed: false }
    }
}

impl From<InputError> for ApiError {
    fn from(error: InputError) -> ApiError {
        ApiError::invalid_request(format!("{error}.")).with("param", error.field)
    }
}

impl From<UnreadableDetails> for ApiError {
    fn from(error: UnreadableDetails) -> ApiError {
        Error::from(error).into()
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> ApiError {
        let message = as_sentence(&public_message(&error));
        let unknown = |status| ApiError::new(status, "api_error", &message);
        match error {
            Error::Denied(Denial::Busy) => ApiError::invalid_request(message)
                .with_status(StatusCode::TOO_MANY_REQUESTS)
                .with_code("lock_timeout"),
            Error::Denied(_) | Error::NoAccount(_) | Error::Channel(ChannelError::Refused(_)) => {
                ApiError::invalid_request(message)
            }
            Error::Channel(ChannelError::Unknown(_)) => unknown(StatusCode::BAD_GATEWAY),
            Error::Unavailable(_) => unknown(StatusCode::SERVICE_UNAVAILABLE),
            Error::Internal(_) => unknown(StatusCode::INTERNAL_SERVER_ERROR),
        }
    }
}

fn as_sentence(clause: &str) -> String {
    let mut letters = clause.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
