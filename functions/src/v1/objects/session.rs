//! A checkout session and its line items.

use feiqian_shared::model::OrderState;
use serde_json::{Value, json};

use super::{OrderView, complete};
use crate::v1::details::Line;
use crate::v1::error::ApiError;
use crate::v1::expand::Expand;
use crate::v1::ids::Kind;
use crate::v1::list::list_object;

const SESSION_NULLS: &str = "adaptive_pricing after_expiration allow_promotion_codes \
    allowed_payment_method_types billing_address_collection client_secret collected_information \
    consent consent_collection currency_conversion customer customer_account customer_creation \
    discounts integration_identifier invoice invoice_creation managed_payments origin_context \
    payment_link payment_method_collection payment_method_configuration_details \
    payment_method_options permissions recovered_from saved_payment_method_options setup_intent \
    shipping_address_collection shipping_cost submit_type subscription wallet_options";
const PRICE_NULLS: &str = "custom_unit_amount lookup_key nickname recurring tax_behavior tiers_mode transform_quantity unit_amount_decimal";

impl OrderView<'_> {
    pub(super) fn session(&self, expand: &Expand) -> Result<Value, ApiError> {
        let (order, session) = (self.order, self.details.session.clone().unwrap_or_default());
        let customer_details = order.is_paid().then(|| {
            json!({
                "email": session.customer_email, "address": null, "business_name": null,
                "individual_name": null, "name": null, "phone": null, "tax_exempt": null, "tax_ids": null,
            })
        });
        let mut fields = json!({
            "amount_subtotal": order.amount,
            "amount_total": order.amount,
            "automatic_tax": { "enabled": false, "liability": null, "provider": null, "status": null },
            "cancel_url": session.cancel_url,
            "client_reference_id": session.client_reference_id,
            "created": order.created_at.secs(),
            "currency": "cny",
            "custom_fields": [],
            "custom_text": {
                "after_submit": null, "shipping_address": null, "submit": null,
                "terms_of_service_acceptance": null,
            },
            "customer_details": customer_details,
            "customer_email": session.customer_email,
            "expires_at": order.expires_at.map(|at| at.secs()),
            "livemode": self.site.is_live,
            "locale": session.locale,
            "metadata": session.metadata,
            "mode": "payment",
            "payment_intent": self.link(Kind::Intent, expand.get("payment_intent"))?,
            "payment_method_types": self.details.wallets,
            "payment_status": if order.is_paid() { "paid" } else { "unpaid" },
            "shipping_options": [],
            "status": match order.state {
                OrderState::Open | OrderState::Closing(_) => "open",
                OrderState::Paid { .. } => "complete",
                OrderState::Closed { .. } => "expired",
            },
            "success_url": session.success_url,
            "total_details": { "amount_discount": 0, "amount_shipping": 0, "amount_tax": 0 },
            "ui_mode": "hosted_page",
            "url": (order.state == OrderState::Open).then(|| self.site.page_url(order)),
        });
        if let Some(expand) = expand.get("line_items") {
            let items = self.line_items(expand.within("data"));
            fields["line_items"] = list_object(&self.line_items_url(), items, false);
        }
        Ok(complete(Kind::Session, &order.id, fields, SESSION_NULLS))
    }

    pub(in crate::v1) fn line_items_url(&self) -> String {
        format!("/v1/checkout/sessions/{}/line_items", Kind::Session.id(&self.order.id))
    }

    pub(in crate::v1) fn line_items(&self, expand: &Expand) -> Vec<Value> {
        let lines = self.details.session.iter().flat_map(|session| &session.lines);
        let item = |(index, line): (usize, &Line)| {
            let number = format!("{}{index:02}", self.order.id);
            let fields = json!({
                "amount_discount": 0,
                "amount_subtotal": line.total(),
                "amount_tax": 0,
                "amount_total": line.total(),
                "currency": "cny",
                "description": line.name,
                "metadata": {},
                "price": self.price(&number, line, expand.within("price")),
                "quantity": line.quantity,
            });
            complete(Kind::LineItem, &number, fields, "adjustable_quantity")
        };
        lines.enumerate().map(item).collect()
    }

    fn price(&self, number: &str, line: &Line, expand: &Expand) -> Value {
        let product = expand.get("product").map(|_| self.product(number, line));
        let fields = json!({
            "active": false,
            "billing_scheme": "per_unit",
            "created": self.order.created_at.secs(),
            "currency": "cny",
            "livemode": self.site.is_live,
            "metadata": {},
            "product": product.unwrap_or_else(|| Kind::Product.id(number).into()),
            "type": "one_time",
            "unit_amount": line.unit_amount,
        });
        complete(Kind::Price, number, fields, PRICE_NULLS)
    }

    fn product(&self, number: &str, line: &Line) -> Value {
        let fields = json!({
            "active": false,
            "created": self.order.created_at.secs(),
            "description": line.description,
            "images": [],
            "livemode": self.site.is_live,
            "marketing_features": [],
            "metadata": line.product_metadata,
            "name": line.name,
            "type": "service",
            "updated": self.order.created_at.secs(),
        });
        complete(Kind::Product, number, fields, "package_dimensions shippable tax_details url")
    }
}
