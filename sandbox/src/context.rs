//! What one call works with: the locked books, the keys and a single reading of the clock.

use crate::books::faults::{Fault, InjectedError, Operation};
use crate::books::tokens::Grant;
use crate::books::{
    Books, Channel, Delivery, DeliveryId, Event, Owner, Payout, PayoutState, Scene, Trade,
};
use crate::crypto::keys::Certificate;
use crate::crypto::signing::{KeyRing, SigningMode};
use crate::world::World;

pub(crate) struct Context<'a> {
    pub(crate) keys: &'a KeyRing,
    pub(crate) base_url: &'a str,
    pub(crate) books: &'a mut Books,
    pub(crate) now_ms: i64,
    /// The fault that is injected into this call.
    pub(crate) fault: Option<Fault>,
    world: &'a dyn World,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        keys: &'a KeyRing,
        base_url: &'a str,
        world: &'a dyn World,
        books: &'a mut Books,
    ) -> Context<'a> {
        Context { keys, base_url, books, now_ms: world.now_ms(), fault: None, world }
    }

    /// Expires tokens and payouts, and applies the trades' overdue events, each dated at its due time.
    pub(crate) fn apply_due_events(&mut self) {
        self.books.tokens.expire(self.now_ms);
        // The loop ends because each event is applied once and a trade has few events.
        while let Some((mut trade, at_ms, event)) =
            self.books.trades.next_overdue_event(self.now_ms)
        {
            trade.apply_event(at_ms, event);
            self.save_and_notify_at(at_ms, &trade, event);
        }
        while let Some((mut payout, at_ms)) = self.books.payouts.next_overdue(self.now_ms) {
            payout.move_to(PayoutState::Expired, at_ms);
            self.save_payout_and_notify(&payout);
        }
    }

    /// Saves a trade to which `event` has happened, and queues the callback if there is one.
    pub(crate) fn save_and_notify(&mut self, trade: &Trade, event: Event) {
        self.save_and_notify_at(self.now_ms, trade, event);
    }

    fn save_and_notify_at(&mut self, at_ms: i64, trade: &Trade, event: Event) {
        self.books.save(trade);
        if trade.callback_url(event).is_some() {
            let id = DeliveryId::Trade(trade.id, event);
            self.books.save_delivery(Delivery { id, due_ms: at_ms, times_sent: 0 });
        }
    }

    /// Saves a payout that has just changed state, and queues the callback if the state is final.
    pub(crate) fn save_payout_and_notify(&mut self, payout: &Payout) {
        self.books.save_payout(payout);
        if payout.notify_url.is_some() && !payout.state.is_open() {
            let id = DeliveryId::Payout { id: payout.id, state: payout.state };
            self.books.save_delivery(Delivery { id, due_ms: payout.updated_ms, times_sent: 0 });
        }
    }

    /// Runs a channel's operation, unless an injected fault prevents it. `None` means no answer.
    pub(crate) fn run_operation<T, E: InjectedError>(
        &mut self,
        operation: Operation,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Option<Result<T, E>> {
        self.fault = self.books.faults.count_call(E::CHANNEL, operation);
        let outcome = match self.fault {
            Some(
                Fault::NoRefundStatus | Fault::SplitBill | Fault::Stall | Fault::OtherMerchant,
            ) => work(self),
            Some(Fault::LoseRequest) => return None,
            Some(Fault::Refuse) => Err(E::refused(operation)),
            Some(Fault::SystemError) => Err(E::system_error()),
            Some(Fault::LowBalance) => Err(E::low_balance()),
            Some(Fault::Code) => {
                Err(E::from_code(operation, self.books.faults.code(E::CHANNEL, operation)))
            }
            Some(Fault::InDoubt | Fault::LoseReply | Fault::Probe | Fault::RefundClosed) | None => {
                work(self)
            }
        };
        (self.fault != Some(Fault::LoseReply)).then_some(outcome)
    }

    pub(crate) fn must_sign_badly(&self) -> bool {
        self.fault == Some(Fault::Probe)
    }

    /// A new trade with the next id. The trade is not in the books until it is saved.
    pub(crate) fn new_trade(&self, channel: Channel, owner: Owner, scene: Scene) -> Trade {
        Trade {
            id: self.books.trades.next_id(),
            channel,
            merchant: owner.merchant.to_owned(),
            provider: owner.provider.map(str::to_owned),
            scene,
            created_ms: self.now_ms,
            ..Trade::default()
        }
    }

    /// A new payout with the next id. The payout is not in the books until it is saved.
    pub(crate) fn new_payout(&self, channel: Channel, merchant: &str) -> Payout {
        Payout {
            id: self.books.payouts.next_id(),
            channel,
            merchant: merchant.to_owned(),
            created_ms: self.now_ms,
            updated_ms: self.now_ms,
            ..Payout::default()
        }
    }

    /// The certificate under which `channel` now signs, if `mode` calls for one.
    pub(crate) fn certificate(&self, channel: Channel, mode: SigningMode) -> Option<Certificate> {
        let rotations = self.books.rotations(channel);
        (mode == SigningMode::Certificate).then(|| self.keys.stored.certificate(rotations))
    }

    pub(crate) fn issue_token(&mut self, grant: Grant, lifetime_ms: i64) -> String {
        let nonce = self.random_hex::<8>();
        self.books.tokens.issue(grant, self.now_ms + lifetime_ms, &nonce)
    }

    /// A code that an app's server can exchange for the payer's id, once and for five minutes.
    pub(crate) fn issue_login_code(&mut self, app_id: &str, payer_id: &str) -> String {
        let grant =
            Grant::LoginCode { app_id: app_id.into(), payer_id: payer_id.into(), used: false };
        self.issue_token(grant, 5 * crate::beijing::MINUTE_MS)
    }

    pub(crate) fn random_hex<const BYTES: usize>(&self) -> String {
        let mut bytes = [0; BYTES];
        self.world.fill_random(&mut bytes);
        hex::encode(bytes)
    }

    /// The variable part of a QR code or a prepay id.
    pub(crate) fn new_handle_suffix(&self, trade: &Trade) -> String {
        format!("{:08x}{}", trade.id, self.random_hex::<8>())
    }
}
