//! Creating a checkout session.

use feiqian_shared::model::{NewOrder, Publishing};
use serde_json::Value;

use super::lines;
use crate::v1::details::{OrderDetails, SessionDetails};
use crate::v1::error::ApiError;
use crate::v1::expand::{Expand, Shape};
use crate::v1::idempotency::{Operation, Run};
use crate::v1::ids::Kind;
use crate::v1::objects::OrderView;
use crate::v1::params::{Names, Params};
use crate::v1::{expiry, intents, metadata, wallets};

const SESSION: Names = Names {
    read: "allowed_payment_method_types cancel_url client_reference_id currency customer_email \
           excluded_payment_method_types expand expires_at line_items locale metadata mode \
           payment_intent_data payment_method_types success_url ui_mode",
    ignored: "automatic_payment_methods billing_address_collection branding_settings custom_text \
              customer_creation integration_identifier origin_context payment_method_collection \
              payment_method_configuration payment_method_options submit_type wallet_options",
    unsupported: "adaptive_pricing after_expiration allow_promotion_codes automatic_tax \
                  consent_collection custom_fields customer customer_account customer_update discounts \
                  invoice_creation managed_payments name_collection optional_items \
                  phone_number_collection redirect_on_completion return_url \
                  saved_payment_method_options setup_intent_data shipping_address_collection \
                  shipping_options subscription_data tax_id_collection",
};
const INTENT: Names = Names {
    read: "capture_method description metadata receipt_email",
    ignored: "shipping statement_descriptor statement_descriptor_suffix",
    unsupported: "application_fee_amount on_behalf_of setup_future_usage transfer_data transfer_group",
};

pub(super) struct Create;

impl Operation for Create {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&SESSION)?;
        params.word("mode", "payment")?;
        params.word("ui_mode", "hosted_page hosted")?;
        params.currency()?;
        let expand = Expand::read(params, Shape::Object(Kind::Session))?;
        let (lines, total) = lines::read(params)?;
        let intent = params.object("payment_intent_data")?;
        intent.check(&INTENT)?;
        let merchant = run.gateway.merchants().get(run.key.merchant()).await?;
        let mut details = intents::read_details(&intent, wallets::allowed(&merchant, params)?)?;
        let subject = details.description.clone().unwrap_or_else(|| lines::subject(&lines));
        details.session = Some(SessionDetails {
            lines,
            metadata: metadata::read(params)?,
            success_url: params.url("success_url")?,
            cancel_url: params.url("cancel_url")?,
            client_reference_id: params.text("client_reference_id", 200)?,
            customer_email: params.text("customer_email", 800)?,
            locale: params.text("locale", 16)?,
        });
        let new = NewOrder {
            details: details.encode("line_items")?,
            publishing: Some(Publishing::Checkout),
            ..NewOrder::new(OrderDetails::reference(&details, run.token), subject, total)
        };
        let order = run.orders.place(&expiry::apply(run, new)?).await?;
        OrderView::new(run.key.site(), &order)?.object(Kind::Session, &expand)
    }

    fn begins_by_placing(_: &Params<'_>) -> bool {
        true
    }
}
