//! The trades, indexed so that no call of a channel has to go through them all.

use std::collections::{BTreeMap, BTreeSet};

use super::ids::{next_id, trailing_id};
use super::providers::Owner;
use super::trade::{Channel, Event, Movement, Refund, Trade};
use crate::beijing;
use crate::wire::fields::{Fields, Invalid, Max};

#[derive(Default)]
pub(crate) struct Trades {
    /// Trades are boxed to save memory: ids only rise, which leaves each tree node half empty.
    by_id: BTreeMap<u64, Box<Trade>>,
    /// Merchants choose their own numbers, so several trades can share one.
    by_number: BTreeMap<String, BTreeSet<u64>>,
    by_handle: BTreeMap<String, u64>,
    /// By the account that calls WeChat, and the refund's number.
    by_wechat_refund: BTreeMap<(String, String), u64>,
    by_day: BTreeMap<(Channel, i64), BTreeSet<u64>>,
    used_barcodes: BTreeSet<String>,
    /// Each trade's next event, by time.
    next_events: BTreeSet<(i64, u64)>,
    /// The entries of `next_events` that send a callback.
    next_callbacks: BTreeSet<(i64, u64)>,
}

/// A line of a day's bill.
pub(crate) struct BillEntry<'a> {
    pub(crate) at_ms: i64,
    pub(crate) trade: &'a Trade,
    pub(crate) movement: Movement,
}

impl BillEntry<'_> {
    pub(crate) fn refund(&self) -> Option<&Refund> {
        match self.movement {
            Movement::Refund(index) => self.trade.refunds.get(index),
            Movement::Payment | Movement::Reversal => None,
        }
    }
}

impl Trades {
    pub(super) fn put(&mut self, trade: Box<Trade>) {
        let id = trade.id;
        if let Some((at_ms, _)) = self.get(id).and_then(Trade::next_event) {
            self.next_events.remove(&(at_ms, id));
            self.next_callbacks.remove(&(at_ms, id));
        }
        if let Some((at_ms, event)) = trade.next_event() {
            self.next_events.insert((at_ms, id));
            if trade.callback_url(event).is_some() {
                self.next_callbacks.insert((at_ms, id));
            }
        }
        self.by_number.entry(trade.out_trade_no.clone()).or_default().insert(id);
        self.by_handle.extend(trade.handles.iter().map(|handle| (handle.clone(), id)));
        self.used_barcodes.extend(trade.barcode_digest.clone());
        for refund in trade.refunds.iter().filter(|_| trade.channel == Channel::Wechat) {
            self.by_wechat_refund
                .insert((trade.owner().caller().to_owned(), refund.number.clone()), id);
        }
        for (at_ms, _) in trade.movements() {
            self.by_day.entry((trade.channel, beijing::day(at_ms))).or_default().insert(id);
        }
        self.by_id.insert(id, trade);
    }

    pub(crate) fn next_id(&self) -> u64 {
        next_id(&self.by_id)
    }

    /// Oldest first.
    pub(crate) fn all(&self) -> impl DoubleEndedIterator<Item = &Trade> + ExactSizeIterator {
        self.by_id.values().map(Box::as_ref)
    }

    pub(crate) fn get(&self, id: u64) -> Option<&Trade> {
        self.by_id.get(&id).map(Box::as_ref)
    }

    fn with_out_trade_no(&self, out_trade_no: &str) -> impl DoubleEndedIterator<Item = &Trade> {
        self.by_number.get(out_trade_no).into_iter().flatten().filter_map(|id| self.get(*id))
    }

    fn with_transaction_id(&self, transaction_id: &str) -> Option<&Trade> {
        let trade = self.get(trailing_id(transaction_id)?)?;
        (trade.transaction_id() == transaction_id).then_some(trade)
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
            TradeKey::OutTradeNo(number) => {
                self.with_out_trade_no(number).find(|trade| is_wanted(trade)).cloned()
            }
            TradeKey::TransactionId(id) => {
                self.with_transaction_id(id).filter(|trade| is_wanted(trade)).cloned()
            }
        }
    }

    /// The newest trade, of any merchant, that has `number` as either of its numbers.
    pub(crate) fn with_any_number(&self, number: &str) -> Option<&Trade> {
        self.with_transaction_id(number).or_else(|| self.with_out_trade_no(number).next_back())
    }

    pub(crate) fn with_handle(&self, handle: &str) -> Option<&Trade> {
        self.get(*self.by_handle.get(handle)?)
    }

    pub(crate) fn with_wechat_refund(&self, caller: &str, number: &str) -> Option<&Trade> {
        self.get(*self.by_wechat_refund.get(&(caller.to_owned(), number.to_owned()))?)
    }

    pub(crate) fn has_used_barcode(&self, digest: &str) -> bool {
        self.used_barcodes.contains(digest)
    }

    /// The day's movements in the trades of the owners that `covers` picks.
    pub(crate) fn bill(
        &self,
        channel: Channel,
        day: i64,
        covers: impl Fn(Owner) -> bool,
    ) -> Vec<BillEntry<'_>> {
        let ids = self.by_day.get(&(channel, day)).into_iter().flatten();
        let mut entries: Vec<_> = ids
            .filter_map(|id| self.get(*id))
            .filter(|trade| covers(trade.owner()))
            .flat_map(|trade| {
                trade.movements().map(move |(at_ms, movement)| BillEntry { at_ms, trade, movement })
            })
            .filter(|entry| beijing::day(entry.at_ms) == day)
            .collect();
        entries.sort_by_key(|entry| entry.at_ms);
        entries
    }

    /// The earliest event that should have happened by `now_ms`, with its time.
    pub(crate) fn next_overdue_event(&self, now_ms: i64) -> Option<(Trade, i64, Event)> {
        let (_, id) = self.next_events.first().filter(|(at_ms, _)| *at_ms <= now_ms)?;
        let trade = self.get(*id)?;
        let (at_ms, event) = trade.next_event()?;
        Some((trade.clone(), at_ms, event))
    }

    pub(super) fn next_callback_ms(&self) -> Option<i64> {
        self.next_callbacks.first().map(|(at_ms, _)| *at_ms)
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
