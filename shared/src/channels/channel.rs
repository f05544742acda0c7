//! What every channel's client does.

use async_trait::async_trait;

use super::bills::{BillAvailability, FetchError};
use super::checks::Check;
use crate::model::{
    EncryptedName, Launch, Outcome, Receipt, RefundProgress, Scene, Trade, TradeState, Transfer,
    TransferState,
};
use crate::money::Fen;
use crate::time::{Day, Timestamp};

pub(super) const NO_PAYOUTS: &str = "this channel has no payouts";

/// Every call is safe to repeat with the same arguments, except `charge` and `identify_payer`.
#[async_trait]
pub(crate) trait Channel: Send + Sync {
    /// Opens a trade in any scene but the barcode.
    async fn create(&self, trade: &Trade) -> Outcome<Launch>;

    /// Starts connecting for a trade that is about to be opened in this scene.
    fn connect_early(&self, scene: &Scene);

    /// Exchanges a login code for the payer's id in the app that issued it. A code works only once.
    async fn identify_payer(&self, _app_id: &str, _code: &str) -> Outcome<String> {
        Err(super::wire::not_sent("this channel has no login codes"))
    }

    /// Charges a barcode. A declined one is a refusal.
    async fn charge(&self, trade: &Trade, barcode: &str) -> Outcome<TradeState>;

    async fn query(&self, trade: &Trade) -> Outcome<TradeState>;

    /// Stops a trade from being paid, and answers `Closed` or `Absent`. A reversible trade is
    /// reversed, which returns its money if it was paid; any other that is paid gives an error or `Paid`.
    async fn stop(&self, trade: &Trade) -> Outcome<TradeState>;

    /// Reverses a payment at a cashier's request. Some channels have a separate call for this.
    async fn revoke(&self, trade: &Trade) -> Outcome<TradeState> {
        self.stop(trade).await
    }

    async fn refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress>;

    async fn query_refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress>;

    /// Encrypts a payee's name for [`Channel::transfer`]. `None` if the channel takes it in clear.
    async fn encrypt_name(&self, _name: &str) -> Outcome<Option<EncryptedName>> {
        Ok(None)
    }

    /// Pays a person. A repeat is safe only while the channel remembers the number.
    async fn transfer(&self, _call: &TransferCall<'_>) -> Outcome<TransferState> {
        Err(super::wire::not_sent(NO_PAYOUTS))
    }

    async fn query_transfer(&self, _transfer: &Transfer) -> Outcome<TransferState> {
        Err(super::wire::not_sent(NO_PAYOUTS))
    }

    /// Asks for a transfer to be stopped. Only a query tells whether it was.
    async fn cancel_transfer(&self, _transfer: &Transfer) -> Outcome<TransferState> {
        Err(super::wire::not_sent("this channel cannot cancel a payout"))
    }

    /// Downloads a day's trade bill, which must be done by `deadline`, and reads it.
    async fn bill(&self, day: Day, deadline: Timestamp) -> Result<BillAvailability, FetchError>;

    /// Verifies a callback, and reads it.
    async fn read_callback(
        &self,
        headers: &http::HeaderMap,
        body: &[u8],
    ) -> Result<Callback, BadCallback>;

    /// A harmless query that succeeds only if the channel accepts our credentials and we its.
    async fn check_credentials(&self) -> Outcome<()>;

    /// Tries each setting that can be tried without moving money, and names the others.
    async fn check_settings(&self) -> Vec<Check>;
}

pub(crate) struct RefundCall<'a> {
    pub(crate) trade: &'a Trade,
    /// Up to 40 digits and underscores. Its last 20 are unique within the trade.
    pub(crate) number: String,
    pub(crate) amount: Fen,
    pub(crate) reason: &'a str,
    /// The trade's other refunds that have succeeded. No other is unanswered at the same time.
    pub(crate) refunded_besides: Fen,
    /// False if only an operator's finding says that the trade was paid.
    pub(crate) is_payment_confirmed: bool,
    /// The channel refused the latest resend of this refund.
    pub(crate) was_refused: bool,
}

pub(crate) struct TransferCall<'a> {
    pub(crate) transfer: &'a Transfer,
    pub(crate) name: Option<&'a str>,
    /// What [`Channel::encrypt_name`] made of the name before the first send.
    pub(crate) encrypted_name: Option<&'a EncryptedName>,
}

/// Why a channel would refuse a payout. `problem` continues a sentence that begins with the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} {problem}")]
pub struct TransferFault {
    pub field: &'static str,
    pub problem: String,
}

impl TransferFault {
    pub(crate) fn new(field: &'static str, problem: &str) -> TransferFault {
        TransferFault { field, problem: problem.to_owned() }
    }

    /// Gives the first of `rules` that does not hold.
    pub(super) fn check<const N: usize>(
        rules: [(bool, &'static str, &str); N],
    ) -> Result<(), TransferFault> {
        let broken = rules.into_iter().find(|(holds, ..)| !holds);
        broken.map_or(Ok(()), |(_, field, problem)| Err(TransferFault::new(field, problem)))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PayoutCallback {
    pub(crate) number: String,
    pub(crate) amount: Fen,
    pub(crate) state: TransferState,
}

/// What a callback says, once its signature is known to be good.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Callback {
    Paid {
        trade_number: String,
        receipt: Receipt,
    },
    Refund {
        trade_number: Option<String>,
        refund_number: String,
        amount: Option<Fen>,
        /// All of the trade's refunds so far, where the channel says.
        running_total: Option<Fen>,
        progress: RefundProgress,
    },
    Payout(PayoutCallback),
    /// For another merchant, app or seller than ours.
    Mismatch {
        number: String,
        detail: String,
    },
    /// The callback alone is not proof enough to book anything, so the channel is queried.
    Unverified {
        trade_number: String,
        /// If the channel then denies the payment, that is an incident.
        claims_payment: bool,
    },
    /// Calls for no action.
    Nothing,
}

/// Why a callback is rejected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadCallback(pub(crate) String);
