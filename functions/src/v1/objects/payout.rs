//! A payout, with Stripe's fields and ours.

use std::collections::BTreeMap;

use feiqian_shared::form;
use feiqian_shared::model::{Payout, PayoutState, Refusal, RefusalKind};
use serde_json::{Value, json};

use super::{Site, complete};
use crate::v1::details::PayoutDetails;
use crate::v1::error::ApiError;
use crate::v1::ids::Kind;
use crate::v1::wallets::Wallet;

pub(in crate::v1) const STATUSES: [(&str, &[PayoutState]); 5] = [
    ("pending", &[PayoutState::AwaitingApproval, PayoutState::Waiting]),
    ("in_transit", &[PayoutState::Sending, PayoutState::Accepted]),
    ("paid", &[PayoutState::Paid]),
    ("failed", &[PayoutState::Failed]),
    ("canceled", &[PayoutState::Cancelled]),
];

const NULLS: &str = "application_fee application_fee_amount balance_transaction \
    failure_balance_transaction original_payout payout_method reversed_by statement_descriptor trace_id";

impl Site {
    pub(in crate::v1) fn payee_url(&self, payout: &Payout) -> String {
        format!("{}/payout/{}-{}", self.url, payout.id, payout.link_secret)
    }

    pub(in crate::v1) fn payout(&self, payout: &Payout) -> Result<Value, ApiError> {
        let (transfer, details) = (&payout.transfer, payout.details.decode::<PayoutDetails>()?);
        let wallet = Wallet::at(transfer.channel).map_or(transfer.channel.name(), Wallet::name);
        let failure = payout.problem.as_ref().filter(|_| payout.state == PayoutState::Failed);
        let paid_at =
            payout.paid_at.or(payout.finished_at).filter(|_| payout.state == PayoutState::Paid);
        let confirmation = launch_fields(payout).map(|launch| {
            let mut confirmation = json!(launch);
            confirmation["query"] = form::encode(&launch).into();
            confirmation["url"] = self.payee_url(payout).into();
            confirmation
        });
        let fields = json!({
            "amount": transfer.amount,
            "arrival_date": paid_at.unwrap_or(payout.created_at).secs(),
            "automatic": false,
            "awaiting_approval": payout.state == PayoutState::AwaitingApproval,
            "cancel_requested": payout.cancellation.is_some(),
            "confirmation": confirmation,
            "created": payout.created_at.secs(),
            "currency": "cny",
            "description": details.description,
            "destination": format!("{wallet}:{}", transfer.payee),
            "failure_code": failure.map(failure_code),
            "failure_message": failure.map(|it| format!("{}: {}", it.code, it.message)),
            "livemode": self.is_live,
            "metadata": details.metadata,
            "method": "instant",
            "name": payout.name.as_ref().map(|name| &name.masked),
            "number": transfer.number,
            "reconciliation_status": "not_applicable",
            "reference": payout.reference,
            "scene": transfer.scene.as_ref().map(|scene| &scene.id),
            "scene_info": transfer.scene.as_ref().map(|scene| &scene.info),
            "source_type": "bank_account",
            "status": STATUSES.iter().find(|(_, states)| states.contains(&payout.state)).map(|it| it.0),
            "transaction_id": payout.transfer_id,
            "type": "bank_account",
            "wallet": payout.wallet.as_ref().map(|it| format!("{}:{}", it.account_type, it.account_id)),
        });
        Ok(complete(Kind::Payout, &payout.id, fields, NULLS))
    }
}

/// What WeChat's `requestMerchantTransfer` takes, while the payee has yet to confirm.
pub(in crate::v1) fn launch_fields(payout: &Payout) -> Option<BTreeMap<String, String>> {
    let account = &payout.transfer.account;
    let fields = [
        ("mchId", account.merchant_number.as_str()),
        ("appId", &account.app_id),
        ("package", payout.confirmation_package()?),
    ];
    Some(fields.map(|(name, value)| (name.to_owned(), value.to_owned())).into())
}

fn failure_code(refusal: &Refusal) -> &'static str {
    match refusal.kind {
        RefusalKind::MerchantBalance => "insufficient_funds",
        RefusalKind::Credentials => "could_not_process",
        _ => "declined",
    }
}
