//! Audits payouts against the channels' books and against what people asked for.

mod limit;
mod outcomes;
mod sends;

use feiqian_shared::model::Payout;
use feiqian_shared::time::Timestamp;
pub(super) use outcomes::{explains_incident, owed_events, was_booked_again_at, withdrawn};

use super::{Audit, Require};
use crate::callers::PAYEE_NAMES;
use crate::evidence::{Decision, DecisionKind, PayoutRequest};
use crate::outside::{Transfer, Version};

/// All that is known about one payout.
pub(super) struct Case {
    /// As it is stored in the end.
    payout: Payout,
    versions: Vec<Version>,
    /// What the channels have under its label. There should be at most one.
    transfers: Vec<Transfer>,
    /// When each request to pay it left the gateway.
    sends: Vec<Timestamp>,
}

pub(super) fn cases(audit: &Audit<'_>) -> Vec<Case> {
    let (sim, transfers) = (audit.sim, audit.sim.transfers());
    let history = sim.table.history();
    let cases = history.of_kind("PAYOUT").map(|versions| {
        let payout: Payout = versions.last().unwrap().read();
        let label = audit.merchant.label(&payout.reference);
        Case {
            payout,
            versions: versions.to_vec(),
            transfers: transfers.iter().filter(|it| it.remark == label).cloned().collect(),
            sends: sim.channels.transfers.sends_of(&label),
        }
    });
    cases.filter(|case| case.payout.merchant == audit.merchant.id).collect()
}

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for case in &audit.payouts {
        check_transfers(audit, case, require);
        sends::check(audit, case, require);
        outcomes::check(audit, case, require);
    }
    limit::check(audit, require);

    let known: usize = audit.payouts.iter().map(|case| case.transfers.len()).sum();
    let transfers = audit.sim.transfers();
    let own = transfers.iter().filter(|it| audit.merchant.owns_account(&it.account));
    require(known == own.count(), "its accounts and its payouts have different transfers".into());
    for status in &audit.evidence.payouts.statuses {
        let is_stored = audit.payouts.iter().any(|it| it.payout.reference == status.reference);
        require(is_stored, format!("payout {} was accepted, and is not stored", status.reference));
    }
    if !audit.payouts.is_empty() {
        let table = audit.sim.table.history().as_text();
        for name in PAYEE_NAMES {
            require(!table.contains(name), format!("the table has held {name} in clear"));
        }
    }
}

/// A payout is taken by a channel at most once, and as it was asked for.
fn check_transfers(audit: &Audit<'_>, case: &Case, require: Require<'_>) {
    let (payout, reference) = (&case.payout, &case.payout.reference);
    let states = Vec::from_iter(case.transfers.iter().map(|it| &it.state));
    require(states.len() <= 1, format!("payout {reference} was taken more than once: {states:?}"));
    let Some(request) = case.request(audit) else {
        return require(false, format!("payout {reference} was refused, or never asked for"));
    };
    for transfer in &case.transfers {
        let is_as_asked = (&*transfer.channel, transfer.amount, transfer.name.as_deref())
            == (request.channel, request.amount, request.name)
            && audit.merchant.owns_account(&transfer.account);
        require(is_as_asked, format!("nobody asked for {transfer:?}"));
    }
    let violation = format!("payout {reference} is paid from the wrong money");
    require(payout.wallet.is_some() == request.is_withdrawal, violation);
}

impl Case {
    /// The first request that can have made it.
    fn request<'a>(&self, audit: &'a Audit<'_>) -> Option<&'a PayoutRequest> {
        audit.evidence.payouts.requests.iter().find(|request| {
            (&request.reference, request.amount)
                == (&self.payout.reference, self.payout.transfer.amount)
                && !request.is_refused
        })
    }

    /// The decisions of a kind that were not refused.
    fn decisions<'a>(
        &'a self,
        audit: &'a Audit<'_>,
        kind: DecisionKind,
    ) -> impl Iterator<Item = &'a Decision> {
        let all = audit.evidence.payouts.decisions.iter();
        all.filter(move |it| it.reference == self.payout.reference && it.kind == kind)
    }

    fn has(&self, audit: &Audit<'_>, kind: DecisionKind) -> bool {
        self.decisions(audit, kind).next().is_some()
    }

    /// The payout before and after each write but its first, with the time of that write.
    fn changes(&self) -> impl Iterator<Item = (Timestamp, Payout, Payout)> {
        let pairs = self.versions.array_windows();
        pairs.map(|[before, after]| (after.written_at, before.read(), after.read()))
    }
}
