//! Creating a payment intent, and perhaps confirming it at once.

use feiqian_shared::Error;
use feiqian_shared::model::{Denial, NewOrder, Publishing};
use serde_json::Value;

use super::confirm::{self, Target};
use super::method::{self, Confirmation};
use crate::v1::details::MethodChoice;
use crate::v1::error::ApiError;
use crate::v1::expand::{Expand, Shape};
use crate::v1::idempotency::{Operation, Run};
use crate::v1::ids::Kind;
use crate::v1::objects::OrderView;
use crate::v1::params::{Names, Params};
use crate::v1::{expiry, wallets};

const NAMES: Names = Names {
    read: "allowed_payment_method_types amount capture_method confirm confirmation_method currency \
           description excluded_payment_method_types expand expires_at metadata payment_method_data \
           payment_method_options payment_method_types receipt_email return_url",
    ignored: "automatic_payment_methods payment_method_configuration radar_options shipping \
              statement_descriptor statement_descriptor_suffix use_stripe_sdk",
    unsupported: "amount_details application_fee_amount confirmation_token customer customer_account \
                  error_on_requires_action hooks mandate mandate_data off_session on_behalf_of \
                  payment_details payment_method setup_future_usage transfer_data transfer_group",
};

pub(super) struct Create;

impl Operation for Create {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&NAMES)?;
        let amount = params.require("amount", params.amount("amount")?)?;
        params.require("currency", params.currency()?)?;
        params.word("confirmation_method", "automatic manual")?;
        let expand = Expand::read(params, Shape::Object(Kind::Intent))?;
        let merchant = run.gateway.merchants().get(run.key.merchant()).await?;
        let mut details = super::read_details(params, wallets::allowed(&merchant, params)?)?;
        details.method = method::choice(params, &details.wallets, MethodChoice::default())?;
        let subject = details.description.clone().unwrap_or_else(|| merchant.settings.name.clone());
        let new = NewOrder {
            details: details.encode("metadata")?,
            publishing: Some(Publishing::Payment),
            ..NewOrder::new(details.reference(run.token), subject, amount)
        };
        let new = expiry::apply(run, new)?;
        let order = if params.boolean("confirm")? == Some(true) {
            let confirmation =
                Confirmation::read(params, &merchant, &details.wallets, &details.method)?;
            confirm::start(run, &merchant, confirmation, target(run, new).await?).await?
        } else {
            method::refuse_confirmation_parameters(params)?;
            run.orders.place(&new).await?
        };
        OrderView::new(run.key.site(), &order)?.object(Kind::Intent, &expand)
    }

    /// A login code works only once, so the key must be held before the code is used.
    fn begins_by_placing(params: &Params<'_>) -> bool {
        !method::has_login_code(params)
    }
}

async fn target(run: &Run<'_>, new: NewOrder) -> Result<Target, Error> {
    if !run.is_retry {
        return Ok(Target::New(Box::new(new)));
    }
    match run.orders.find(&new.reference).await {
        Err(Error::Denied(Denial::NoSuchOrder)) => Ok(Target::New(Box::new(new))),
        found => found.map(|order| Target::Stored(Box::new(order))),
    }
}
