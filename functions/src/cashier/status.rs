//! How an order stands for its payer, and the endpoint at which a page asks.

use feiqian_shared::model::{Order, OrderState};
use feiqian_shared::time::Timestamp;
use feiqian_shared::{Error, Gateway};
use http::StatusCode;
use serde_json::{Value, json};

use super::follow_link;
use crate::web::{Json, Request, explain};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Waiting,
    /// Too late to start paying, but a payment under way may still count.
    Confirming,
    Paid,
    Closed,
}

impl Phase {
    pub(super) fn of(order: &Order, now: Timestamp) -> Phase {
        match order.state {
            OrderState::Paid { .. } => Phase::Paid,
            OrderState::Closed { .. } => Phase::Closed,
            _ if order.is_payable(now) => Phase::Waiting,
            OrderState::Open | OrderState::Closing(_) => Phase::Confirming,
        }
    }

    pub(super) const fn name(self) -> &'static str {
        match self {
            Phase::Waiting => "waiting",
            Phase::Confirming => "confirming",
            Phase::Paid => "paid",
            Phase::Closed => "closed",
        }
    }
}

pub(super) fn secs_left(order: &Order, now: Timestamp) -> Option<u64> {
    order.expires_at.map(|expiry| expiry.since(now).as_secs())
}

/// `GET /cashier/status/{link}`: a page asks whether it is out of date. No channel is called.
pub(crate) async fn status(gateway: &Gateway, request: &Request) -> (StatusCode, Json<Value>) {
    let now = gateway.world().now();
    let (status, body) = match follow_link(gateway, request.path_parameter("link")).await {
        Ok(order) => {
            let (phase, secs_left) = (Phase::of(&order, now).name(), secs_left(&order, now));
            (StatusCode::OK, json!({ "phase": phase, "secsLeft": secs_left }))
        }
        Err(error @ Error::Denied(_)) => (StatusCode::NOT_FOUND, json!({"error": explain(&error)})),
        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, json!({ "error": explain(&error) })),
    };
    (status, Json(body))
}
