//! Stripe's objects, drawn from an order or a payout.
//! They read no clock, so an event's copy never changes.
//!
//! Each has every field that Stripe's typed SDKs require, as null where we have nothing to say.

mod charge;
mod intent;
mod next_action;
mod payout;
mod session;

use feiqian_shared::Gateway;
use feiqian_shared::model::{Order, UnreadableDetails};
pub(super) use intent::payment_error;
pub(super) use payout::{STATUSES as PAYOUT_STATUSES, launch_fields};
use serde_json::Value;

use super::details::OrderDetails;
use super::error::ApiError;
use super::expand::{Expand, Shape};
use super::ids::{Id, Kind};
use super::params::{Names, Params};
use super::{ApiKey, form};
use crate::cashier;
use crate::web::Request;

/// Where the gateway runs.
pub(super) struct Site {
    pub(super) url: String,
    pub(super) is_live: bool,
}

impl Site {
    pub(super) fn page_url(&self, order: &Order) -> String {
        format!("{}/checkout/{}", self.url, cashier::link(order))
    }
}

pub(super) struct OrderView<'a> {
    site: &'a Site,
    order: &'a Order,
    details: OrderDetails,
}

impl<'a> OrderView<'a> {
    pub(super) fn new(
        site: &'a Site,
        order: &'a Order,
    ) -> Result<OrderView<'a>, UnreadableDetails> {
        Ok(OrderView { site, order, details: OrderDetails::of(order)? })
    }

    /// The order's session, charge or intent.
    pub(super) fn object(&self, kind: Kind, expand: &Expand) -> Result<Value, ApiError> {
        match kind {
            Kind::Session => self.session(expand),
            Kind::Charge => self.charge(expand),
            _ => self.intent(expand),
        }
    }

    /// The value of a field that refers to the order's intent or charge.
    fn link(&self, kind: Kind, expand: Option<&Expand>) -> Result<Value, ApiError> {
        match expand {
            _ if !kind.exists_in(self.order) => Ok(Value::Null),
            Some(expand) => self.object(kind, expand),
            None => Ok(kind.id(&self.order.id).into()),
        }
    }
}

/// Completes an object with its id, its kind and the fields in `nulls`, separated by spaces.
fn complete(kind: Kind, number: impl std::fmt::Display, mut fields: Value, nulls: &str) -> Value {
    (fields["id"], fields["object"]) = (kind.id(number).into(), kind.name().into());
    for name in nulls.split_whitespace() {
        fields[name] = Value::Null;
    }
    fields
}

/// Retrieves the session, the intent or the charge that the path names.
pub(super) async fn retrieve(
    gateway: &Gateway,
    key: &ApiKey,
    request: &Request,
    kind: Kind,
) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names { ignored: "client_secret", ..Names::only("expand") })?;
    let expand = Expand::read(&params, Shape::Object(kind))?;
    let order = Id::in_path(request).order(gateway, key, kind).await?;
    OrderView::new(key.site(), &order)?.object(kind, &expand)
}
