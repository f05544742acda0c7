//! What this API stores with an order, an attempt and a refund.

use std::collections::BTreeMap;

use feiqian_shared::model::{Api, Details, Order, Reference, UnreadableDetails};
use feiqian_shared::money::Fen;
use serde::{Deserialize, Serialize};

use super::error::ApiError;
use super::metadata::Metadata;
use super::wallets::{Client, Wallet};

/// The rest of the order's item is needed for its attempts and refunds.
const MAX_ORDER_DETAILS_BYTES: usize = 64 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct OrderDetails {
    // These two are stored even when empty, or an update could not clear them.
    pub(super) description: Option<String>,
    pub(super) metadata: Metadata,
    /// The wallets that may pay.
    pub(super) wallets: Vec<Wallet>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) method: MethodChoice,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) receipt_email: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) cancellation_reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) session: Option<SessionDetails>,
}

/// What the caller has said about how the payer pays. A confirmation adds to it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct MethodChoice {
    pub(super) wallet: Option<Wallet>,
    pub(super) options: BTreeMap<Wallet, WalletOptions>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct WalletOptions {
    pub(super) client: Option<Client>,
    pub(super) app_id: Option<String>,
    pub(super) payer_id: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SessionDetails {
    pub(super) lines: Vec<Line>,
    pub(super) metadata: Metadata,
    pub(super) success_url: Option<String>,
    pub(super) cancel_url: Option<String>,
    pub(super) client_reference_id: Option<String>,
    pub(super) customer_email: Option<String>,
    pub(super) locale: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) name: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) description: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) product_metadata: Metadata,
    pub(super) unit_amount: Fen,
    pub(super) quantity: u64,
}

/// Stored with the attempt or the invitation that a confirmation made.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ConfirmDetails {
    /// The request's token, by which its retry finds the attempt.
    pub(super) request: String,
    pub(super) client: Option<Client>,
    pub(super) return_url: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RefundDetails {
    #[serde(skip_serializing_if = "is_default")]
    pub(super) reason: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) metadata: Metadata,
}

impl OrderDetails {
    pub(super) fn of(order: &Order) -> Result<OrderDetails, UnreadableDetails> {
        order.details.decode()
    }

    /// `param` is named if the details are too large to store.
    pub(super) fn encode(&self, param: &str) -> Result<Details, ApiError> {
        let details = Details::new(self);
        if details.stored_bytes() > MAX_ORDER_DETAILS_BYTES {
            let problem = "must be shorter: a payment's texts and metadata may take 64 KiB in all";
            return Err(ApiError::invalid(param, problem));
        }
        Ok(details)
    }

    /// The request's token makes the reference unique. The number is what operators see and search
    /// for, so it is the merchant's own if there is one.
    pub(super) fn reference(&self, token: &str) -> Reference {
        let of_session = self.session.iter().flat_map(|session| {
            [session.client_reference_id.as_ref(), session.metadata.get("order_id")]
        });
        let own = of_session
            .chain([self.metadata.get("order_id")])
            .flatten()
            .find(|number| number.chars().count() <= 128 && !number.contains(char::is_control));
        match own {
            Some(number) => Reference { api: Api::V1, scope: token.into(), number: number.clone() },
            None => Reference { api: Api::V1, scope: String::new(), number: token.into() },
        }
    }
}

impl ConfirmDetails {
    /// Those of the order's latest confirmation.
    pub(super) fn of(order: &Order) -> Result<ConfirmDetails, UnreadableDetails> {
        let of_attempt = order.current_attempt().map(|attempt| &attempt.details);
        let details = order.invitation.as_ref().map(|it| &it.details).or(of_attempt);
        details.map_or_else(|| Ok(ConfirmDetails::default()), Details::decode)
    }
}

impl Line {
    pub(super) fn total(&self) -> Fen {
        self.unit_amount.checked_mul(self.quantity).unwrap_or(Fen::MAX_PAYMENT)
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PayoutDetails {
    pub(super) description: Option<String>,
    pub(super) metadata: Metadata,
}
