//! Every version that each item has had.

use std::collections::BTreeMap;
use std::time::Duration;

use feiqian_shared::model::{
    AttemptState, Finding, Incident, MerchantId, Notification, Order, Payout, Queue, Switches,
};
use feiqian_shared::time::Timestamp;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::index::number;

/// The sort key of the daily reconciliation, the one job that never ends.
const SCHEDULE: &str = "SCHEDULE";

pub(crate) struct History {
    /// By partition key and sort key, oldest first.
    items: BTreeMap<(String, String), Vec<Version>>,
    /// Otherwise the dispatcher never sees the schedule.
    reconciles: bool,
}

#[derive(Clone)]
pub(crate) struct Version {
    pub(crate) written_at: Timestamp,
    pub(super) item: Value,
}

impl Version {
    /// The version that was current at `moment`.
    pub(crate) fn at(versions: &[Version], moment: Timestamp) -> Option<&Version> {
        versions.iter().rfind(|version| version.written_at <= moment)
    }

    pub(crate) fn read<T: DeserializeOwned>(&self) -> T {
        serde_json::from_str(self.text("data")).unwrap()
    }

    /// Whether its partition is one of this merchant's wallets.
    pub(crate) fn is_wallet_of(&self, merchant: &MerchantId) -> bool {
        self.text("pk").split('#').nth(1) == Some(merchant.as_str())
    }

    /// The balance, if the item is a wallet.
    pub(crate) fn balance(&self) -> i64 {
        number(&self.item["balance"])
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.item.get("is_locked").is_some()
    }

    fn text(&self, name: &str) -> &str {
        self.item[name]["S"].as_str().unwrap()
    }

    fn kind(&self) -> &str {
        self.text("sk").split('#').next().unwrap()
    }

    fn due(&self) -> Option<Timestamp> {
        self.item.get("due").map(number).map(Timestamp::from_millis)
    }

    fn describe(&self) -> Option<String> {
        let what = match self.kind() {
            "ORDER" => describe_order(&self.read()),
            "PAYOUT" => describe_payout(&self.read()),
            "PAYOUT_SWITCH" => format!("payouts on: {}", self.read::<Value>()["is_on"]),
            "PAYOUT_TOTAL" => format!("a day's payouts: {}", self.text("data")),
            "WALLET" => format!("wallet: {} fen, locked {}", self.balance(), self.is_locked()),
            "SWITCHES" => format!("automatic refunds: {}", self.read::<Switches>().auto_refunds),
            "NOTIFICATION" => {
                let Notification { order, position, state, send_count, .. } = self.read();
                format!("notification {position} of {order}: {state:?} after {send_count} sends")
            }
            "INCIDENT" => format!("incident: {}", self.read::<Incident>().detail),
            _ => return None,
        };
        let due = self.due().map(|due| due.format(", due %d %H:%M:%S")).unwrap_or_default();
        Some(format!("stores {what}{due}"))
    }
}

impl History {
    pub(super) fn new(reconciles: bool) -> History {
        History { items: BTreeMap::new(), reconciles }
    }

    /// Says what changed, if that is worth a line of the trace.
    pub(super) fn add(&mut self, written_at: Timestamp, item: Value) -> Option<String> {
        let version = Version { written_at, item };
        let key = (version.text("pk").to_owned(), version.text("sk").to_owned());
        let versions = self.items.entry(key).or_default();
        if versions.last().is_some_and(|last| last.item == version.item) {
            return None;
        }
        versions.push_mut(version).describe()
    }

    /// The versions of each item of a kind, such as `ORDER`.
    pub(crate) fn of_kind(&self, kind: &str) -> impl Iterator<Item = &[Version]> {
        self.items.values().map(Vec::as_slice).filter(move |versions| versions[0].kind() == kind)
    }

    pub(crate) fn latest<T: DeserializeOwned>(&self, kind: &str) -> Vec<T> {
        self.of_kind(kind).filter_map(<[Version]>::last).map(Version::read).collect()
    }

    /// Everything that the table has ever held.
    pub(crate) fn as_text(&self) -> String {
        self.items.values().flatten().map(|version| version.item.to_string()).collect()
    }

    /// The keys of the items that still have a job.
    pub(crate) fn pending_jobs(&self) -> Vec<&(String, String)> {
        let has_job = |versions: &[Version]| versions.last().and_then(Version::due).is_some();
        let pending = self.items.iter().filter(|(key, all)| key.1 != SCHEDULE && has_job(all));
        pending.map(|(key, _)| key).collect()
    }

    pub(super) fn indexed(&self) -> impl Iterator<Item = &[Version]> {
        let shown = self.items.iter().filter(|(key, _)| self.reconciles || key.1 != SCHEDULE);
        shown.map(|(_, versions)| versions.as_slice())
    }

    /// When the dispatcher is next needed: one tick before a job without a message is due, or once
    /// any job is due.
    pub(super) fn dispatch_wanted_from(&self) -> Option<Timestamp> {
        let wanted = |version: &Version| {
            let due = version.due()?;
            let (_, has_message): (Queue, bool) =
                serde_json::from_str(version.text("wake")).ok()?;
            Some(if has_message { due } else { due - Duration::from_mins(1) })
        };
        self.indexed().filter_map(<[Version]>::last).filter_map(wanted).min()
    }
}

fn describe_order(order: &Order) -> String {
    let attempts = order.attempts.iter().map(|attempt| {
        let state = match &attempt.state {
            AttemptState::Open => "open",
            AttemptState::Closing(_) if attempt.reversing => "reversing",
            AttemptState::Closing(_) => "closing",
            AttemptState::Closed { .. } => "closed",
            AttemptState::Paid(payment) if payment.unwanted => "unwanted",
            AttemptState::Paid(_) => "paid",
        };
        format!(", {} {state}{}", tail(attempt.trade.number.as_str()), found(&attempt.finding))
    });
    let refunds = order.refunds.iter().map(|refund| {
        let marks = [
            (refund.suspended, " suspended"),
            (refund.made_at_channel, " at the channel"),
            (refund.needs_attention, " needing attention"),
        ];
        let marks = marks.into_iter().filter_map(|(is_set, mark)| is_set.then_some(mark));
        let mark = marks.collect::<String>() + &found(&refund.finding);
        let (cause, amount, state) = (refund.cause, refund.amount, refund.state);
        format!(", refund {} {cause:?} {amount} {state:?}{mark}", refund.reference)
    });
    let state = format!("{:?}", order.state);
    let state = state.split([' ', '(']).next().unwrap();
    let parts: String = attempts.chain(refunds).collect();
    format!(
        "{} order {} ({}): {state}{parts}",
        order.reference.api, order.reference.number, order.id
    )
}

fn describe_payout(payout: &Payout) -> String {
    let Payout { merchant, reference, id, state, hold, finding, .. } = payout;
    let hold = hold.map(|hold| format!(", held: {hold:?}")).unwrap_or_default();
    let mark = if payout.cancellation.is_some() { ", called off" } else { "" };
    format!("payout {merchant}-{reference} ({id}): {state:?}{hold}{mark}{}", found(finding))
}

fn found(finding: &Option<Finding>) -> String {
    finding.iter().map(|it| format!(" (found {:?}, {:?})", it.outcome, it.verdict)).collect()
}

/// The end of a trade's number, which identifies it in the trace.
pub(super) fn tail(number: &str) -> &str {
    &number[number.len() - 8..]
}
