//! What one call works with: the locked books, the keys and a single reading of the clock.

use crate::books::accounts::Account;
use crate::books::faults::{Fault, Operation, Refusal};
use crate::books::tokens::Ticket;
use crate::books::{Books, Channel, Delivery, Event, Scene, Trade};
use crate::crypto::keys::Certificate;
use crate::crypto::signing::{KeyRing, Mode};
use crate::world::World;

pub(crate) struct Desk<'a> {
    pub(crate) keys: &'a KeyRing,
    pub(crate) base_url: &'a str,
    pub(crate) books: &'a mut Books,
    pub(crate) now_ms: i64,
    /// The fault that has struck this call.
    pub(crate) fault: Option<Fault>,
    world: &'a dyn World,
}

impl<'a> Desk<'a> {
    pub(crate) fn new(
        keys: &'a KeyRing,
        base_url: &'a str,
        world: &'a dyn World,
        books: &'a mut Books,
    ) -> Desk<'a> {
        Desk { keys, base_url, books, now_ms: world.now_ms(), fault: None, world }
    }

    /// Lets everything happen that was due by now, each at its own time.
    pub(crate) fn catch_up(&mut self) {
        self.books.tickets.expire(self.now_ms);
        // An event happens once, and a trade has few.
        while let Some((mut trade, at_ms, event)) = self.books.trades.overdue(self.now_ms) {
            trade.undergo(at_ms, event);
            self.record_at(at_ms, &trade, event);
        }
    }

    /// Saves a trade to which `event` has happened, and queues the callback if there is one.
    pub(crate) fn record(&mut self, trade: &Trade, event: Event) {
        self.record_at(self.now_ms, trade, event);
    }

    fn record_at(&mut self, at_ms: i64, trade: &Trade, event: Event) {
        self.books.save(trade);
        if trade.callback_url(event).is_some() {
            let delivery = Delivery { id: (trade.id, event), due_ms: at_ms, times_sent: 0 };
            self.books.save_delivery(delivery);
        }
    }

    /// Runs a channel's operation, unless a fault gets in the way. `None` means no answer.
    pub(crate) fn attempt<T, E: Refusal>(
        &mut self,
        operation: Operation,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Option<Result<T, E>> {
        self.fault = self.books.faults.strike(E::CHANNEL, operation);
        let outcome = match self.fault {
            Some(Fault::NoRefundStatus | Fault::SplitBill) => work(self),
            Some(Fault::LoseRequest) => return None,
            Some(Fault::Refuse) => Err(E::definite(operation)),
            Some(Fault::SystemError) => Err(E::system_error()),
            Some(Fault::LowBalance) => Err(E::low_balance()),
            Some(Fault::Code) => {
                Err(E::named(operation, self.books.faults.code(E::CHANNEL, operation)))
            }
            Some(Fault::InDoubt | Fault::LoseReply | Fault::Probe | Fault::RefundClosed) | None => {
                work(self)
            }
        };
        (self.fault != Some(Fault::LoseReply)).then_some(outcome)
    }

    pub(crate) fn is_probing(&self) -> bool {
        self.fault == Some(Fault::Probe)
    }

    /// The start of a trade that is not in the books until it is saved.
    pub(crate) fn draft(&self, channel: Channel, account: &Account, scene: Scene) -> Trade {
        Trade {
            id: self.books.trades.next_id(),
            channel,
            merchant: account.name.clone(),
            scene,
            created_ms: self.now_ms,
            ..Trade::default()
        }
    }

    /// The certificate under which `channel` now signs, if `mode` calls for one.
    pub(crate) fn certificate(&self, channel: Channel, mode: Mode) -> Option<Certificate> {
        let rotations = self.books.rotations(channel);
        (mode == Mode::Certificate).then(|| self.keys.source.certificate(rotations))
    }

    pub(crate) fn issue(&mut self, ticket: Ticket, lifetime_ms: i64) -> String {
        let nonce = self.random_hex::<8>();
        self.books.tickets.issue(ticket, self.now_ms + lifetime_ms, &nonce)
    }

    pub(crate) fn random_hex<const BYTES: usize>(&self) -> String {
        let mut bytes = [0; BYTES];
        self.world.fill_random(&mut bytes);
        hex::encode(bytes)
    }

    /// The variable part of a QR code or a prepay id.
    pub(crate) fn handle_token(&self, trade: &Trade) -> String {
        format!("{:08x}{}", trade.id, self.random_hex::<8>())
    }
}
