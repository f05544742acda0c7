//! Judges a run that has come to rest, by the channels' own books and by what callers were told.

mod answers;
mod money;
mod notifications;
mod refunds;

use std::sync::Arc;

use feiqian_shared::audit::AuditScope;
use feiqian_shared::model::{Notification, Order};
use feiqian_shared::time::Timestamp;

use crate::evidence::Evidence;
use crate::outside::{Trade, Version};
use crate::sim::Sim;

struct Audit<'a> {
    sim: &'a Sim,
    books: Arc<Vec<Trade>>,
    evidence: Evidence,
    orders: Vec<Order>,
    /// Every version of every order, with when it was written.
    versions: Vec<(Timestamp, Order)>,
    /// The versions of the run's one wallet.
    wallet: Vec<Version>,
    notifications: Vec<Notification>,
}

/// What is wrong, if anything.
pub(crate) async fn audit(sim: &Sim) -> Vec<String> {
    let mut violations = Vec::new();
    let report = sim.instances[0].audit(&sim.merchant).run(&AuditScope::default()).await.unwrap();
    let (books, history) = (sim.books(), sim.table.history());
    let versions = history.of_kind("ORDER").flatten();
    let audit = Audit {
        sim,
        books,
        evidence: std::mem::take(&mut sim.evidence.lock().unwrap()),
        orders: history.latest("ORDER"),
        versions: versions.map(|version| (version.written_at, version.read())).collect(),
        wallet: history.of_kind("WALLET").flatten().cloned().collect(),
        notifications: history.latest("NOTIFICATION"),
    };
    let mut require =
        |holds: bool, complaint: String| violations.extend((!holds).then_some(complaint));

    money::check(&audit, &mut require);
    answers::check(&audit, &mut require);
    refunds::check(&audit, &mut require);
    notifications::check(&audit, &mut require);
    let jobs = history.pending_jobs();
    require(jobs.is_empty(), format!("jobs are left over: {jobs:?}"));
    let incidents = history.latest::<serde_json::Value>("INCIDENT");
    require(incidents.is_empty(), format!("honest channels caused incidents: {incidents:?}"));
    let is_clean = report.is_clean() && report.orders == audit.orders.len();
    require(is_clean, format!("the gateway's own audit says {report:?}"));
    violations
}

/// Takes what must hold, and what to say if it does not.
type Require<'a> = &'a mut dyn FnMut(bool, String);

impl Audit<'_> {
    /// By the caller's number for it, or by its id.
    fn order(&self, name: &str) -> Option<&Order> {
        self.orders.iter().find(|order| is_named(order, name))
    }

    fn versions_of(&self, order: &Order) -> impl Iterator<Item = &(Timestamp, Order)> {
        self.versions.iter().filter(|(_, version)| version.id == order.id)
    }
}

fn is_named(order: &Order, name: &str) -> bool {
    order.reference.number == name || order.id.as_str() == name
}

fn trades_of<'a>(books: &'a [Trade], order: &Order) -> impl Iterator<Item = &'a Trade> {
    books.iter().filter(|trade| trade.out_trade_no.starts_with(order.id.as_str()))
}

/// The trades whose payments the order keeps.
fn kept_trades<'a>(books: &'a [Trade], order: &Order) -> impl Iterator<Item = &'a Trade> {
    trades_of(books, order).filter(|trade| {
        order.payments().any(|(attempt, _)| attempt.trade.number.as_str() == trade.out_trade_no)
    })
}
