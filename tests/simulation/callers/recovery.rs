//! What is left for a merchant's operators once the faults have stopped.

use std::sync::Arc;
use std::time::Duration;

use feiqian_shared::model::{Api, Payout, PayoutState};
use serde_json::json;

use super::{Caller, corrections, findings, operator, payout_operator, shop, staff};
use crate::administrator::restore_merchant;
use crate::merchants::Merchant;
use crate::sim::Sim;

/// Long enough for the gateway to end a doubt by itself, if it can.
const WAIT_BEFORE_FINDING: Duration = Duration::from_hours(12);

/// Resumes every suspended refund, and switches automatic refunds on.
pub(crate) async fn release_refunds(sim: &Arc<Sim>, merchant: &Merchant) {
    if !merchant.evidence().holds.is_empty() {
        restore_merchant(sim, merchant).await;
        shop::release_refunds(&Caller::new(sim, merchant, Api::Shop)).await;
    }
}

pub(crate) async fn switch_payouts_on(sim: &Arc<Sim>, merchant: &Merchant) {
    if !merchant.evidence().payouts.switchings.is_empty() {
        restore_merchant(sim, merchant).await;
        payout_operator::switch(&Caller::new(sim, merchant, Api::Payouts), true).await;
    }
}

pub(crate) async fn handle_payouts(sim: &Arc<Sim>, merchant: &Merchant) {
    let caller = Caller::new(sim, merchant, Api::Payouts);
    if caller.payouts().iter().any(Payout::needs_attention) {
        restore_merchant(sim, merchant).await;
        payout_operator::handle_listed(&caller).await;
    }
    // A payee complains of a return that Alipay has not announced.
    for payout in caller.payouts().iter().filter(|payout| payout.state == PayoutState::Paid) {
        let label = merchant.label(&payout.reference);
        if sim.transfers().iter().any(|it| it.remark == label && it.has_come_back()) {
            restore_merchant(sim, merchant).await;
            sim.record_event("payouts queried for a return");
            payout_operator::query(&caller, payout).await;
        }
    }
}

/// A failed refund raises its alarm for ever, unless somebody deals with it.
pub(crate) async fn handle_failed_refunds(sim: &Arc<Sim>, merchant: &Merchant) {
    let caller = Caller::new(sim, merchant, Api::Shop);
    if caller.all_orders().iter().flat_map(|order| &order.refunds).any(|it| it.needs_attention) {
        restore_merchant(sim, merchant).await;
        corrections::handle_failed_refunds(&caller).await;
    }
}

pub(crate) async fn settle_doubts_by_finding(sim: &Arc<Sim>, merchant: &Merchant) {
    if sim.now() < merchant.evidence().faults_stopped_at + WAIT_BEFORE_FINDING {
        return;
    }
    let caller = Caller::new(sim, merchant, Api::Pos);
    for (order, refund) in findings::refunds_that_need_a_finding(&caller) {
        restore_merchant(sim, merchant).await;
        sim.record_event("doubts ended by a finding");
        findings::settle_refund(&caller, &order, &refund, false).await;
        // The refund in doubt was counted in the payment's total, where it may have hidden a refund
        // by staff.
        operator::call(&caller, &order, "query", json!({})).await;
    }
}

pub(crate) async fn look_for_staff_refunds(sim: &Arc<Sim>, merchant: &Merchant) {
    if sim.books().iter().any(|trade| merchant.owns(trade) && !trade.by_staff().is_zero()) {
        restore_merchant(sim, merchant).await;
        staff::make_gateway_find_refunds(&Caller::new(sim, merchant, Api::Shop)).await;
    }
}
