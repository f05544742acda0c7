//! A payment intent and its payment method.

use feiqian_shared::model::{
    Attempt, CloseReason, Collection, Ending, OrderState, Progress, RefusalKind,
};
use feiqian_shared::money::Fen;
use http::StatusCode;
use serde_json::{Value, json};

use super::{OrderView, complete};
use crate::v1::details::ConfirmDetails;
use crate::v1::error::ApiError;
use crate::v1::expand::Expand;
use crate::v1::ids::Kind;
use crate::v1::wallets::{Client, Wallet};

const INTENT_NULLS: &str = "allowed_payment_method_types application application_fee_amount \
    automatic_payment_methods customer customer_account excluded_payment_method_types invoice \
    managed_payments on_behalf_of payment_method_configuration_details payment_record processing \
    review setup_future_usage shipping source statement_descriptor statement_descriptor_suffix \
    transfer_data transfer_group";

impl OrderView<'_> {
    pub(super) fn intent(&self, expand: &Expand) -> Result<Value, ApiError> {
        let (order, details, progress) = (self.order, &self.details, self.order.progress());
        let failed = order.current_attempt().filter(|_| progress == Progress::Failed);
        let (canceled_at, cancellation_reason) = match order.state {
            OrderState::Closed { at, reason: CloseReason::Expired } => {
                (Some(at.secs()), Some("automatic"))
            }
            OrderState::Closed { at, .. } => {
                (Some(at.secs()), details.cancellation_reason.as_deref())
            }
            _ => (None, None),
        };
        let method = self.wallet().filter(|_| failed.is_none()).map(|wallet| {
            let id = || Kind::PaymentMethod.id(&order.id).into();
            expand.get("payment_method").map_or_else(id, |_| self.payment_method(wallet))
        });
        let fields = json!({
            "amount": order.amount,
            "amount_capturable": 0,
            "amount_received": if order.is_paid() { order.amount } else { Fen::ZERO },
            "canceled_at": canceled_at,
            "cancellation_reason": cancellation_reason,
            "capture_method": "automatic",
            "client_secret": self.client_secret(),
            "confirmation_method": "automatic",
            "created": order.listed_at(Collection::Payments).map(|at| at.secs()),
            "currency": "cny",
            "description": details.description,
            "expires_at": order.expires_at.map(|at| at.secs()),
            "last_payment_error": failed.map(|attempt| payment_error(attempt).into_fields()),
            "latest_charge": self.link(Kind::Charge, expand.get("latest_charge"))?,
            "livemode": self.site.is_live,
            "metadata": details.metadata,
            "next_action": self.next_action()?,
            "payment_method": method,
            "payment_method_options": self.method_options()?,
            "payment_method_types": details.wallets,
            "receipt_email": details.receipt_email,
            "status": self.intent_status(),
        });
        Ok(complete(Kind::Intent, &order.id, fields, INTENT_NULLS))
    }

    pub(in crate::v1) fn intent_status(&self) -> &'static str {
        match self.order.progress() {
            Progress::NotStarted if self.wallet().is_some() => "requires_confirmation",
            Progress::NotStarted | Progress::Failed => "requires_payment_method",
            Progress::AwaitingPayer => "requires_action",
            Progress::Processing => "processing",
            Progress::Paid => "succeeded",
            Progress::Closed => "canceled",
        }
    }

    pub(in crate::v1) fn client_secret(&self) -> String {
        format!("{}_secret_{}", Kind::Intent.id(&self.order.id), self.order.link_secret)
    }

    /// The wallet that paid, or else the one that was chosen last.
    pub(super) fn wallet(&self) -> Option<Wallet> {
        let order = self.order;
        let attempt = order.payment().map(|(attempt, _)| attempt).or(order.current_attempt());
        let channel =
            attempt.map(|it| it.trade.channel).or(order.invitation.as_ref().map(|it| it.channel));
        channel.and_then(Wallet::at).or(self.details.method.wallet)
    }

    fn payment_method(&self, wallet: Wallet) -> Value {
        let fields = json!({
            "billing_details": billing_details(),
            "created": self.order.created_at.secs(),
            "livemode": self.site.is_live,
            "metadata": {},
            "type": wallet,
            wallet.name(): {},
        });
        complete(Kind::PaymentMethod, &self.order.id, fields, "customer customer_account")
    }

    /// Stripe's Alipay options have no fields, and its typed SDKs know only three WeChat clients.
    fn method_options(&self) -> Result<Value, ApiError> {
        let given =
            self.details.method.options.get(&Wallet::WechatPay).cloned().unwrap_or_default();
        let is_chosen = self.wallet() == Some(Wallet::WechatPay);
        let client = ConfirmDetails::of(self.order)?.client.filter(|_| is_chosen).or(given.client);
        let client = client.filter(|it| [Client::Web, Client::Android, Client::Ios].contains(it));
        let attempt = self.order.current_attempt().filter(|_| is_chosen);
        let app_id = attempt.and_then(|it| it.trade.context.payer_app.clone()).or(given.app_id);
        let options = |wallet: &Wallet| match wallet {
            Wallet::WechatPay => (wallet.name(), json!({ "app_id": app_id, "client": client })),
            Wallet::Alipay => (wallet.name(), json!({})),
        };
        Ok(self.details.wallets.iter().map(options).collect())
    }
}

pub(super) fn billing_details() -> Value {
    json!({ "address": null, "email": null, "name": null, "phone": null, "tax_id": null })
}

/// Why an attempt ended unpaid.
pub(in crate::v1) fn payment_error(attempt: &Attempt) -> ApiError {
    let error = |message: &str| ApiError::new(StatusCode::PAYMENT_REQUIRED, "card_error", message);
    let failed = |message: &str| error(message).with_code("payment_intent_payment_attempt_failed");
    match attempt.ending().or_else(|| attempt.payment()?.after.as_ref()) {
        Some(Ending::Expired) => error("The payer did not pay in time.")
            .with_code("payment_intent_payment_attempt_expired"),
        Some(Ending::Refused(refusal)) => {
            let decline_code = match refusal.kind {
                RefusalKind::InsufficientFunds => "insufficient_funds",
                RefusalKind::InvalidBarcode => "invalid_barcode",
                RefusalKind::ExpiredBarcode => "expired_barcode",
                _ => "generic_decline",
            };
            failed(&format!("The wallet refused: {} {}", refusal.code, refusal.message))
                .with("decline_code", decline_code)
                .with("network_decline_code", refusal.code.as_str())
        }
        _ => failed("The attempt was closed before it was paid."),
    }
}
