//! A sample event, made from a request by the local API Gateway.

use bytes::Bytes;
use feiqian::dev::api_gateway;
use feiqian_shared::form;
use feiqian_shared::signing::{keyed_string, md5_hex};
use feiqian_shared::time::Timestamp;
use http::Request;
use serde_json::Value;

pub(super) const NOW: Timestamp = Timestamp::from_secs(1_769_855_400);

pub(super) struct Sample {
    pub function: &'static str,
    pub event: Value,
    /// Part of the status, a space and the body; for a worker, part of its result.
    pub expected: &'static str,
    pub follow_up: FollowUp,
}

/// What must be done with this sample for the later ones to work.
#[derive(Clone, Copy)]
pub(super) enum FollowUp {
    None,
    /// Later samples refer to this one's order, whose code or link is random. So this sample first
    /// runs with fixed randomness.
    Referenced,
    /// A payer pays the handle at this JSON pointer in the response.
    Paid(&'static str),
}

impl Sample {
    pub(super) fn new(function: &'static str, event: Value, expected: &'static str) -> Sample {
        Sample { function, event, expected, follow_up: FollowUp::None }
    }

    pub(super) fn then(self, follow_up: FollowUp) -> Sample {
        Sample { follow_up, ..self }
    }
}

/// A query or form with the wallet and shop APIs' `sign`.
pub(super) fn signed(fields: &[(&str, &str)], key: &str) -> String {
    let sign = md5_hex(keyed_string(fields.iter().copied(), key));
    format!("{}&sign={sign}", form::encode(fields.iter().copied()))
}

pub(super) struct Call(http::request::Builder, String);

pub(super) fn get(target: &str) -> Call {
    Call(Request::get(target).header("host", "pay.example.com"), String::new())
}

pub(super) fn post(target: &str) -> Call {
    Call(get(target).0.method("POST"), String::new())
}

impl Call {
    pub(super) fn header(self, name: &str, value: &str) -> Call {
        Call(self.0.header(name, value), self.1)
    }

    pub(super) fn key(self) -> Call {
        self.header("authorization", "Bearer demo-key")
    }

    pub(super) fn operator(self) -> Call {
        self.header("authorization", "Bearer demo-operator")
    }

    pub(super) fn json(self, body: &Value) -> Call {
        Call(self.header("content-type", "application/json").0, body.to_string())
    }

    pub(super) fn form(self, body: &str) -> Call {
        Call(self.header("content-type", "application/x-www-form-urlencoded").0, body.into())
    }

    pub(super) fn expecting(self, expected: &'static str) -> Sample {
        let request = self.0.body(Bytes::from(self.1)).unwrap();
        let routed = api_gateway::route(&request, [192, 0, 2, 1].into(), "sample".into(), NOW);
        let (function, event) = routed.unwrap_or_else(|| panic!("no route for {}", request.uri()));
        Sample::new(function.name, event, expected)
    }
}
