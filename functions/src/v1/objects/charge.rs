//! A charge and its refunds.

use feiqian_shared::model::{Refund, RefundState};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::intent::billing_details;
use super::{OrderView, complete};
use crate::v1::details::RefundDetails;
use crate::v1::error::ApiError;
use crate::v1::expand::Expand;
use crate::v1::ids::Kind;
use crate::v1::list::list_object;

const CHARGE_NULLS: &str = "application application_fee application_fee_amount balance_transaction \
    calculated_statement_descriptor customer failure_balance_transaction failure_code failure_message \
    fraud_details invoice on_behalf_of outcome receipt_number receipt_url review shipping source \
    source_transfer statement_descriptor statement_descriptor_suffix transfer_data transfer_group";
const REFUND_NULLS: &str = "application balance_transaction customer customer_account payment_method \
    receipt_number source_transfer_reversal transfer_reversal";

impl OrderView<'_> {
    pub(super) fn charge(&self, expand: &Expand) -> Result<Value, ApiError> {
        let (order, details) = (self.order, &self.details);
        let Some(((_, payment), wallet)) = order.payment().zip(self.wallet()) else {
            return Ok(Value::Null);
        };
        // As at Stripe, a pending refund counts.
        let refunded: Fen = order.amount.saturating_sub(order.refundable());
        let receipt = &payment.receipt;
        let mut fields = json!({
            "amount": order.amount,
            "amount_captured": order.amount,
            "amount_refunded": refunded,
            "billing_details": billing_details(),
            "captured": true,
            "created": payment.booked_at.secs(),
            "currency": "cny",
            "description": details.description,
            "disputed": false,
            "livemode": self.site.is_live,
            "metadata": details.metadata,
            "paid": true,
            "payment_intent": self.link(Kind::Intent, expand.get("payment_intent"))?,
            "payment_method": Kind::PaymentMethod.id(&order.id),
            "payment_method_details": {
                "type": wallet,
                wallet.name(): { "fingerprint": receipt.payer_id, "transaction_id": receipt.transaction_id },
            },
            "receipt_email": details.receipt_email,
            "refunded": refunded == order.amount,
            "status": "succeeded",
        });
        if let Some(expand) = expand.get("refunds") {
            let refunds =
                order.requested_refunds().map(|it| self.refund(it, expand.within("data")));
            let mut refunds = refunds.collect::<Result<Vec<Value>, ApiError>>()?;
            refunds.reverse();
            let url = format!("/v1/refunds?charge={}", Kind::Charge.id(&order.id));
            fields["refunds"] = list_object(&url, refunds, false);
        }
        Ok(complete(Kind::Charge, &order.id, fields, CHARGE_NULLS))
    }

    pub(in crate::v1) fn refund(
        &self,
        refund: &Refund,
        expand: &Expand,
    ) -> Result<Value, ApiError> {
        let RefundDetails { reason, metadata } = refund.details.decode()?;
        let status = match refund.state {
            RefundState::Waiting | RefundState::Sending | RefundState::Processing => "pending",
            RefundState::Succeeded => "succeeded",
            RefundState::Failed if refund.cancelled => "canceled",
            RefundState::Failed => "failed",
        };
        let mut fields = json!({
            "amount": refund.amount,
            "charge": self.link(Kind::Charge, expand.get("charge"))?,
            "created": refund.requested_at.secs(),
            "currency": "cny",
            "metadata": metadata,
            "payment_intent": self.link(Kind::Intent, expand.get("payment_intent"))?,
            "reason": reason,
            "send_at": refund.not_before.map(|at| at.secs()),
            "status": status,
        });
        // Stripe's types allow no null here, so the field is left out as Stripe leaves it out.
        if status == "failed" {
            fields["failure_reason"] =
                json!(if refund.sent_at.is_some() { "declined" } else { "unknown" });
            fields["description"] = refund
                .problem
                .iter()
                .map(|it| format!("{} {}", it.code, it.message))
                .collect::<String>()
                .into();
        }
        Ok(complete(Kind::Refund, &refund.number, fields, REFUND_NULLS))
    }
}
