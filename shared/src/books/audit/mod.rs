//! The audit: ledger, wallets, orders, refunds and payouts checked against each other.
//!
//! The audit only reads, and may run during traffic. Anything that looks wrong is read again before
//! it is reported.

mod order;
mod payout;
mod rules;
mod wallet;

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{Api, MerchantId, OrderId, WalletId};
use crate::store::layout::{ENTRY, List, ORDER};
use crate::store::payout_layout::PAYOUT;
use crate::store::{IndexRow, Position};
use crate::time::Timestamp;

/// Leaves the request enough time to finish the checks that it has begun.
const TIME_LIMIT: Duration = Duration::from_secs(20);
/// Keeps an answer well below Lambda's limit.
const MAX_VIOLATIONS: usize = 1_000;
const PARALLEL_CHECKS: usize = 32;

pub struct Audit<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

#[derive(Clone, Debug)]
pub struct AuditScope {
    /// The orders that were placed or moved money in this span. Wallets are always checked whole.
    pub span: RangeInclusive<Timestamp>,
    pub from: AuditCursor,
    /// Stops after about this many orders and wallets.
    pub limit: usize,
}

/// Where an audit stopped. The default is the beginning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AuditCursor(Position);

#[derive(Clone, Debug, Default)]
pub struct AuditReport {
    pub violations: BTreeSet<Violation>,
    pub orders: usize,
    pub wallets: usize,
    pub payouts: usize,
    /// Orders and wallets that kept changing while they were read, and so could not be checked.
    pub unchecked: Vec<String>,
    /// Set if the audit stopped early, and so says nothing about the rest.
    pub next: Option<AuditCursor>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Violation {
    pub kind: ViolationKind,
    pub order: Option<OrderId>,
    pub wallet: Option<WalletId>,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ViolationKind {
    UnbalancedEntry,
    /// An order's entries are not those that its payments and refunds call for.
    LedgerMismatch,
    WalletMismatch,
    ExcessRefund,
    MissingJob,
    UnreadableItem,
}

/// The result of checking one listed item.
enum Checked {
    Order(Vec<Violation>),
    Payout(Vec<Violation>),
    Wallet(Option<Violation>),
    KeptChanging(String),
    Skipped,
}

impl Default for AuditScope {
    fn default() -> AuditScope {
        AuditScope { span: Timestamp::ALL, from: AuditCursor::default(), limit: usize::MAX }
    }
}

impl AuditCursor {
    pub fn parse(text: &str) -> Option<AuditCursor> {
        let (partition, millis) = text.split_once('-')?;
        let at = Timestamp::from_millis(millis.parse().ok()?);
        Some(AuditCursor(Position { partition: partition.parse().ok()?, at }))
    }
}

impl fmt::Display for AuditCursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}", self.0.partition, self.0.at.millis())
    }
}

impl AuditReport {
    /// Whether everything from the scope's cursor on was checked, and no violation was found.
    pub fn is_clean(&self) -> bool {
        self.violations.is_empty() && self.is_complete()
    }

    pub fn is_complete(&self) -> bool {
        self.next.is_none() && self.unchecked.is_empty()
    }

    fn add(&mut self, checked: Checked) {
        match checked {
            Checked::Order(violations) => {
                self.orders += 1;
                self.violations.extend(violations);
            }
            Checked::Payout(violations) => {
                self.payouts += 1;
                self.violations.extend(violations);
            }
            Checked::Wallet(violation) => {
                self.wallets += 1;
                self.violations.extend(violation);
            }
            Checked::KeptChanging(name) => self.unchecked.push(name),
            Checked::Skipped => {}
        }
    }
}

impl Gateway {
    pub fn audit<'a>(&'a self, merchant: &'a MerchantId) -> Audit<'a> {
        Audit { gateway: self, merchant }
    }
}

impl Audit<'_> {
    pub async fn run(&self, scope: &AuditScope) -> Result<AuditReport> {
        let world = &self.gateway.world;
        let deadline = world.now() + TIME_LIMIT;
        let mut scan = self.gateway.store.scan_lists(self.partitions(scope), scope.from.0).await?;
        let mut report = AuditReport::default();
        while scan.position().is_some() {
            let batch = scan.take(PARALLEL_CHECKS.min(scope.limit)).await?;
            let checks = batch.iter().map(|listed| self.check(listed, scope, deadline));
            try_join_all(checks).await?.into_iter().for_each(|checked| report.add(checked));
            if world.now() >= deadline
                || report.violations.len() >= MAX_VIOLATIONS
                || report.orders + report.payouts + report.wallets >= scope.limit
            {
                break;
            }
        }
        report.next = scan.position().map(AuditCursor);
        Ok(report)
    }

    fn partitions(&self, scope: &AuditScope) -> Vec<(String, RangeInclusive<Timestamp>)> {
        let dated = Api::ALL.map(List::Orders).into_iter().chain([
            List::Movements,
            List::Payouts,
            List::PayoutMovements,
        ]);
        let lists = dated.map(|list| (list, scope.span.clone()));
        let lists = [(List::Wallets, Timestamp::ALL)].into_iter().chain(lists);
        lists.flat_map(|(list, span)| list.partitions_over(self.merchant, span)).collect()
    }

    async fn check(
        &self,
        listed: &IndexRow,
        scope: &AuditScope,
        deadline: Timestamp,
    ) -> Result<Checked> {
        match (listed.key.order(), listed.key.kind()) {
            (Some(id), ORDER | PAYOUT) => self.check_order(&id).await,
            (Some(id), ENTRY) if !self.is_placed_in(&id, &scope.span).await? => {
                self.check_order(&id).await
            }
            (Some(_), _) => Ok(Checked::Skipped),
            (None, _) => self.check_wallet(&listed.key, deadline).await,
        }
    }
}
