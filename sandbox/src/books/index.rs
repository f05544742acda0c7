//! The trades, indexed so that no call of a channel has to go through them all.

use std::io;

use super::ids::trailing_id;
use super::providers::Owner;
use super::table::Table;
use super::timers::Timers;
use super::trade::{Channel, Event, Movement, Refund, Trade};
use crate::beijing;
use crate::wire::fields::{Fields, Invalid, Max};

#[derive(Default)]
pub(crate) struct Trades {
    table: Table<Trade>,
    next_events: Timers,
    /// Those of `next_events` that send a callback.
    next_callbacks: Timers,
}

/// The keys under which a trade is found. Several trades can share one.
enum Key<'a> {
    Number(&'a str),
    Handle(&'a str),
    /// `caller` is the account that calls WeChat.
    WechatRefund {
        caller: &'a str,
        number: &'a str,
    },
    Barcode {
        digest: &'a str,
    },
    /// A day on which the trade moved money.
    Day(Channel, i64),
}

impl Key<'_> {
    fn encode(self) -> String {
        match self {
            Key::Number(number) => format!("n{number}"),
            Key::Handle(handle) => format!("h{handle}"),
            Key::WechatRefund { caller, number } => format!("r{caller:?}{number}"),
            Key::Barcode { digest } => format!("b{digest}"),
            Key::Day(channel, day) => format!("d{}/{day}", channel as u8),
        }
    }

    fn all_of(trade: &Trade) -> impl Iterator<Item = Key<'_>> {
        let caller = trade.owner().caller();
        let refunds = trade.refunds.iter().filter(|_| trade.channel == Channel::Wechat);
        ([Key::Number(&trade.out_trade_no)].into_iter())
            .chain(trade.handles.iter().map(|handle| Key::Handle(handle)))
            .chain(refunds.map(move |refund| Key::WechatRefund { caller, number: &refund.number }))
            .chain(trade.barcode_digest.as_deref().map(|digest| Key::Barcode { digest }))
            .chain(trade.movements().map(|(at_ms, _)| Key::Day(trade.channel, beijing::day(at_ms))))
    }
}

/// A line of a day's bill.
pub(crate) struct BillEntry {
    pub(crate) at_ms: i64,
    pub(crate) trade: Trade,
    pub(crate) movement: Movement,
}

impl BillEntry {
    pub(crate) fn refund(&self) -> Option<&Refund> {
        match self.movement {
            Movement::Refund(index) => self.trade.refunds.get(index),
            Movement::Payment | Movement::Reversal => None,
        }
    }
}

impl Trades {
    pub(super) fn on_disk() -> io::Result<Trades> {
        Ok(Trades { table: Table::on_disk()?, ..Trades::default() })
    }

    pub(super) fn check(&self) -> io::Result<()> {
        self.table.check()
    }

    pub(super) fn put(&mut self, trade: Box<Trade>) {
        let event = trade.next_event();
        let reported = event.filter(|(_, event)| trade.callback_url(*event).is_some());
        self.next_events.set(trade.id, event.map(|(at_ms, _)| at_ms));
        self.next_callbacks.set(trade.id, reported.map(|(at_ms, _)| at_ms));
        let keys = Key::all_of(&trade).map(Key::encode).collect();
        self.table.put(trade.id, keys, trade);
    }

    pub(crate) fn count(&self) -> u64 {
        self.table.last_id()
    }

    pub(crate) fn next_id(&self) -> u64 {
        self.table.last_id() + 1
    }

    /// Oldest first.
    pub(crate) fn all(&self) -> impl DoubleEndedIterator<Item = Trade> {
        self.table.all()
    }

    pub(crate) fn get(&self, id: u64) -> Option<Trade> {
        self.table.get(id)
    }

    fn with_key(&self, key: Key) -> impl DoubleEndedIterator<Item = Trade> {
        self.table.with_key(&key.encode())
    }

    fn with_transaction_id(&self, transaction_id: &str) -> Option<Trade> {
        self.get(trailing_id(transaction_id)?).filter(|it| it.transaction_id() == transaction_id)
    }

    /// A copy of one of an owner's trades, to be changed and saved.
    pub(crate) fn find(&self, channel: Channel, owner: Owner, key: TradeKey) -> Option<Trade> {
        self.find_where(key, |trade| trade.channel == channel && trade.owner() == owner)
    }

    pub(crate) fn find_where(
        &self,
        key: TradeKey,
        is_wanted: impl Fn(&Trade) -> bool,
    ) -> Option<Trade> {
        match key {
            TradeKey::OutTradeNo(number) => self.with_key(Key::Number(number)).find(is_wanted),
            TradeKey::TransactionId(id) => self.with_transaction_id(id).filter(is_wanted),
        }
    }

    /// The newest trade, of any merchant, that has `number` as either of its numbers.
    pub(crate) fn with_any_number(&self, number: &str) -> Option<Trade> {
        self.with_transaction_id(number).or_else(|| self.with_key(Key::Number(number)).next_back())
    }

    pub(crate) fn with_handle(&self, handle: &str) -> Option<Trade> {
        self.with_key(Key::Handle(handle)).next_back()
    }

    pub(crate) fn with_wechat_refund(&self, caller: &str, number: &str) -> Option<Trade> {
        self.with_key(Key::WechatRefund { caller, number }).next_back()
    }

    pub(crate) fn has_used_barcode(&self, digest: &str) -> bool {
        self.with_key(Key::Barcode { digest }).next().is_some()
    }

    /// The day's movements in the trades of the owners that `covers` picks.
    pub(crate) fn bill(
        &self,
        channel: Channel,
        day: i64,
        covers: impl Fn(Owner) -> bool,
    ) -> Vec<BillEntry> {
        let mut entries = Vec::new();
        for trade in self.with_key(Key::Day(channel, day)).filter(|trade| covers(trade.owner())) {
            let movements = trade.movements().filter(|(at_ms, _)| beijing::day(*at_ms) == day);
            entries.extend(movements.map(|(at_ms, movement)| BillEntry {
                at_ms,
                trade: trade.clone(),
                movement,
            }));
        }
        entries.sort_by_key(|entry| entry.at_ms);
        entries
    }

    /// The earliest event that should have happened by `now_ms`, with its time.
    pub(crate) fn next_overdue_event(&self, now_ms: i64) -> Option<(Trade, i64, Event)> {
        let trade = self.get(self.next_events.overdue(now_ms)?)?;
        let (at_ms, event) = trade.next_event()?;
        Some((trade, at_ms, event))
    }

    pub(super) fn next_callback_ms(&self) -> Option<i64> {
        self.next_callbacks.next_ms()
    }
}

/// A trade is named by the merchant's number for it or by the channel's.
#[derive(Clone, Copy)]
pub(crate) enum TradeKey<'a> {
    OutTradeNo(&'a str),
    TransactionId(&'a str),
}

impl<'a> TradeKey<'a> {
    /// Reads the key from a request. Every channel prefers its own number if the request has both.
    pub(crate) fn read(
        fields: &Fields<'a>,
        transaction_id_field: &str,
        out_trade_no_field: &str,
    ) -> Result<TradeKey<'a>, Invalid> {
        let max = Max::Bytes(64);
        let key = match fields.optional_text(transaction_id_field, max)? {
            Some(number) => Some(TradeKey::TransactionId(number)),
            None => fields.optional_text(out_trade_no_field, max)?.map(TradeKey::OutTradeNo),
        };
        key.ok_or_else(|| {
            fields.invalid(out_trade_no_field, &format!("or {transaction_id_field} is required"))
        })
    }
}
