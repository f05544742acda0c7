//! The sandbox's own errors, which controls and pages show in no channel's format.

use http::StatusCode;

use super::fields::Invalid;

/// Why a control or a page could not do as asked.
pub(crate) struct Rejection {
    pub(crate) status: StatusCode,
    pub(crate) message: String,
}

impl Rejection {
    pub(crate) fn not_found(message: &str) -> Rejection {
        Rejection { status: StatusCode::NOT_FOUND, message: message.to_owned() }
    }

    /// A 409, for something that the real channel would refuse.
    pub(crate) fn conflict(message: impl Into<String>) -> Rejection {
        Rejection { status: StatusCode::CONFLICT, message: message.into() }
    }
}

impl From<Invalid> for Rejection {
    fn from(invalid: Invalid) -> Rejection {
        Rejection { status: StatusCode::BAD_REQUEST, message: invalid.to_string() }
    }
}
