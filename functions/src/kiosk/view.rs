//! How a device sees an order: its id, its two statuses and what it ordered.

use std::collections::BTreeMap;

use feiqian_shared::model::{
    Attempt, AttemptState, CloseReason, Ending, Launch, Order, OrderId, OrderState,
};
use serde::{Deserialize, Serialize};

const ID_GROUP_DIGITS: [usize; 5] = [7, 4, 3, 3, 3];

/// The fields of the device's request that are stored with the order.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct OrderDetails {
    pub(super) time: String,
    pub(super) vendor: String,
    pub(super) user: String,
    pub(super) model: String,
    /// Quantities by item id.
    pub(super) items: BTreeMap<String, u64>,
}

impl OrderDetails {
    pub(super) fn of(order: &Order) -> feiqian_shared::Result<OrderDetails> {
        Ok(order.details.decode()?)
    }
}

pub(super) fn order_id(id: &OrderId) -> String {
    let mut digits = id.as_str().chars();
    ID_GROUP_DIGITS.map(|length| digits.by_ref().take(length).collect::<String>()).join("-")
}

pub(super) fn parse_order_id(text: &str) -> Option<OrderId> {
    OrderId::parse(&text.replace('-', ""))
}

/// The latest attempt for which WeChat gave a QR code, and that code.
pub(super) fn code_url(order: &Order) -> Option<(&Attempt, &str)> {
    order.attempts.iter().rev().find_map(|attempt| match &attempt.launch {
        Some(Launch::QrCode(url)) => Some((attempt, url.as_str())),
        _ => None,
    })
}

/// `orderStatus` tells how ordering went, and `payStatus` what became of the QR code.
pub(super) struct Status {
    pub(super) order: &'static str,
    pub(super) pay: &'static str,
}

impl Status {
    pub(super) fn of(order: &Order) -> Status {
        let is_cancelled =
            matches!(order.state, OrderState::Closed { reason: CloseReason::Cancelled, .. });
        let is_ordering = order.attempts.last().is_some_and(|it| it.state == AttemptState::Open);
        let (order, pay) = match code_url(order).map(|(attempt, _)| &attempt.state) {
            _ if order.is_paid() => ("SUCCESS", "SUCCESS"),
            None if is_ordering => ("ACCEPT", "PRE"),
            None if is_cancelled => ("FAIL", "CLOSE"),
            None => ("FAIL", "CANCEL"),
            Some(_) if is_cancelled => ("SUCCESS", "CLOSE"),
            Some(AttemptState::Open | AttemptState::Closing(_)) => ("SUCCESS", "WAIT"),
            Some(AttemptState::Closed { ending: Ending::Expired, .. }) => ("SUCCESS", "EXPIRE"),
            Some(AttemptState::Paid(_)) => ("SUCCESS", "EXPIRE"),
            Some(AttemptState::Closed { .. }) => ("SUCCESS", "FAIL"),
        };
        Status { order, pay }
    }
}
