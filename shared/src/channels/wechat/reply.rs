//! A version 3 reply, and which of its errors are a definite no.

use bytes::Bytes;
use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::channels::wire::{refused, unknown};
use crate::model::{ChannelError, Outcome, RefusalKind};

/// Spelt without underscores, in which WeChat's own pages differ.
const REFUSALS: [&str; 7] = [
    "PARAMERROR",
    "INVALIDREQUEST",
    "RULELIMIT",
    "OPENIDMISMATCH",
    "USERACCOUNTABNORMAL",
    NO_SUCH_ORDER,
    NO_SUCH_RESOURCE,
];
const CREDENTIALS: [&str; 4] = ["APPIDMCHIDNOTMATCH", "MCHNOTEXISTS", "SIGNERROR", "NOAUTH"];
pub(super) const NO_SUCH_ORDER: &str = "ORDERNOTEXIST";
pub(super) const NO_SUCH_RESOURCE: &str = "RESOURCENOTEXISTS";
pub(super) const ORDER_CLOSED: &str = "ORDERCLOSED";
const MERCHANT_BALANCE: &str = "NOTENOUGH";

pub(super) struct Reply {
    pub(super) status: StatusCode,
    pub(super) is_verified: bool,
    pub(super) body: Bytes,
}

#[derive(Default, Deserialize)]
struct Failure {
    code: String,
    message: Option<String>,
}

impl Reply {
    /// The body of a 200; anything else is an error.
    pub(super) fn json<T: DeserializeOwned>(&self) -> Outcome<T> {
        if self.status != StatusCode::OK {
            return Err(self.error());
        }
        serde_json::from_slice(&self.body)
            .map_err(|error| unknown(format!("the reply cannot be read: {error}")))
    }

    /// Whether WeChat turned the request down with this code, spelt without underscores.
    pub(super) fn fails_with(&self, code: &str) -> bool {
        self.status.is_client_error()
            && self.status != StatusCode::TOO_MANY_REQUESTS
            && self.failure().code.replace('_', "") == code
    }

    pub(super) fn error(&self) -> ChannelError {
        let Failure { code, message } = self.failure();
        let message = message.unwrap_or_default();
        if self.fails_with(MERCHANT_BALANCE) {
            refused(RefusalKind::MerchantBalance, &code, &message)
        } else if CREDENTIALS.iter().any(|refusal| self.fails_with(refusal))
            // A wrong `public_key_id` comes back as a bad parameter.
            || self.fails_with("PARAMERROR") && message.contains("Wechatpay-Serial")
        {
            refused(RefusalKind::Credentials, &code, &message)
        } else if REFUSALS.iter().any(|refusal| self.fails_with(refusal)) {
            refused(RefusalKind::Other, &code, &message)
        } else {
            unknown(format!("HTTP {} {code} {message}", self.status.as_u16()).trim_end())
        }
    }

    fn failure(&self) -> Failure {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}
