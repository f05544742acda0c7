//! Changing a payment intent's description, metadata and receipt address.

use feiqian_shared::model::Details;
use serde_json::Value;

use super::{MAX_DESCRIPTION_CHARS, MAX_EMAIL_CHARS};
use crate::v1::details::OrderDetails;
use crate::v1::error::ApiError;
use crate::v1::expand::{Expand, Shape};
use crate::v1::idempotency::{Operation, Run};
use crate::v1::ids::{Id, Kind};
use crate::v1::metadata;
use crate::v1::objects::OrderView;
use crate::v1::params::Names;

const NAMES: Names = Names {
    read: "description expand metadata receipt_email",
    ignored: "shipping statement_descriptor statement_descriptor_suffix",
    unsupported: "allowed_payment_method_types amount application_fee_amount capture_method currency \
                  customer payment_method payment_method_data payment_method_options \
                  payment_method_types setup_future_usage transfer_data transfer_group",
};

pub(super) struct Update;

impl Operation for Update {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&NAMES)?;
        let expand = Expand::read(params, Shape::Object(Kind::Intent))?;
        let description = params.text("description", MAX_DESCRIPTION_CHARS)?;
        let receipt_email = params.text("receipt_email", MAX_EMAIL_CHARS)?;
        let edit = |stored: &Details| {
            let mut details: OrderDetails = stored.decode()?;
            details.metadata = metadata::merge(details.metadata, params)?;
            if description.is_some() || params.is_emptied("description") {
                details.description.clone_from(&description);
            }
            if receipt_email.is_some() || params.is_emptied("receipt_email") {
                details.receipt_email.clone_from(&receipt_email);
            }
            details.encode("metadata")
        };
        let order = Id::in_path(run.request).order(run.gateway, run.key, Kind::Intent).await?;
        let order = run.orders.annotate(order, edit).await??;
        OrderView::new(run.key.site(), &order)?.object(Kind::Intent, &expand)
    }
}
