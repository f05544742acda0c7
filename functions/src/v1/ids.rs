//! Objects' ids: a prefix and one of the core's numbers, so that one read finds any object.

use std::fmt::Display;

use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Collection, Order, OrderId, Publishing, Refund, RefundNo};
use feiqian_shared::store::Stored;

use super::ApiKey;
use super::error::ApiError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Session,
    Intent,
    Charge,
    Refund,
    Payout,
    Event,
    PaymentMethod,
    LineItem,
    Price,
    Product,
}

impl Kind {
    /// The prefix of an id, and the name in `object`.
    const fn spelling(self) -> (&'static str, &'static str) {
        match self {
            Kind::Session => ("cs_", "checkout.session"),
            Kind::Intent => ("pi_", "payment_intent"),
            Kind::Charge => ("ch_", "charge"),
            Kind::Refund => ("re_", "refund"),
            Kind::Payout => ("po_", "payout"),
            Kind::Event => ("evt_", "event"),
            Kind::PaymentMethod => ("pm_", "payment_method"),
            Kind::LineItem => ("li_", "item"),
            Kind::Price => ("price_", "price"),
            Kind::Product => ("prod_", "product"),
        }
    }

    pub(super) const fn name(self) -> &'static str {
        self.spelling().1
    }

    pub(super) fn id(self, number: impl Display) -> String {
        format!("{}{number}", self.spelling().0)
    }

    pub(super) fn number_in(self, id: &str) -> Option<&str> {
        id.strip_prefix(self.spelling().0)
    }

    /// Whether the order has a session, an intent or a charge yet.
    pub(super) fn exists_in(self, order: &Order) -> bool {
        match self {
            Kind::Session => order.publishing == Some(Publishing::Checkout),
            Kind::Charge => order.listed_at(Collection::Charges).is_some(),
            _ => order.listed_at(Collection::Payments).is_some(),
        }
    }
}

/// An id, and the parameter that gave it. `None` for the path.
#[derive(Clone, Copy)]
pub(super) struct Id<'a> {
    pub(super) text: &'a str,
    pub(super) param: Option<&'a str>,
}

impl<'a> Id<'a> {
    pub(super) fn in_path(request: &'a crate::web::Request) -> Id<'a> {
        Id { text: request.path_parameter("id"), param: None }
    }

    pub(super) fn in_param(param: &'a str, text: &'a str) -> Id<'a> {
        Id { text, param: Some(param) }
    }

    pub(super) fn missing(self, kind: Kind) -> ApiError {
        ApiError::no_such(kind.name(), self.text, self.param)
    }

    /// The order of a session, an intent or a charge.
    pub(super) async fn order(
        self,
        gateway: &Gateway,
        key: &ApiKey,
        kind: Kind,
    ) -> Result<Stored<Order>, ApiError> {
        let order = read(gateway, key, kind.number_in(self.text).and_then(OrderId::parse)).await?;
        order.filter(|order| kind.exists_in(order)).ok_or_else(|| self.missing(kind))
    }

    /// The automatic refund of a second or late payment is no refund of the charge, so it has no id.
    pub(super) async fn refund(
        self,
        gateway: &Gateway,
        key: &ApiKey,
    ) -> Result<(Stored<Order>, Refund), ApiError> {
        let number = Kind::Refund.number_in(self.text).and_then(RefundNo::parse);
        let order = read(gateway, key, number.as_ref().map(RefundNo::order)).await?;
        let found = order.and_then(|order| {
            let is_named = |it: &&Refund| Kind::Refund.id(&it.number) == self.text;
            let refund = order.requested_refunds().find(is_named)?.clone();
            Some((order, refund))
        });
        found.ok_or_else(|| self.missing(Kind::Refund))
    }
}

async fn read(
    gateway: &Gateway,
    key: &ApiKey,
    id: Option<OrderId>,
) -> Result<Option<Stored<Order>>, ApiError> {
    let Some(id) = id else { return Ok(None) };
    let order = gateway.any_order(&id).await?;
    Ok(order.filter(|order| (&order.merchant, order.reference.api) == (key.merchant(), Api::V1)))
}
