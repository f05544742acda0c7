//! What is left for a merchant's operators once the faults have stopped.

use std::sync::Arc;
use std::time::Duration;

use feiqian_shared::model::Api;
use serde_json::json;

use super::{Story, corrections, findings, operator, shop, staff};
use crate::administrator::bring_back;
use crate::merchants::Merchant;
use crate::sim::Sim;

/// Long enough for the gateway to end a doubt by itself, if it can.
const PATIENCE_WITH_DOUBTS: Duration = Duration::from_hours(12);

/// Lets go of all that is still held back.
pub(crate) async fn release_refunds(sim: &Arc<Sim>, merchant: &Merchant) {
    if !merchant.evidence().holds.is_empty() {
        bring_back(sim, merchant).await;
        shop::release_refunds(&Story::new(sim, merchant, Api::Shop)).await;
    }
}

/// A failed refund raises its alarm for ever, unless somebody deals with it.
pub(crate) async fn answer_alarms(sim: &Arc<Sim>, merchant: &Merchant) {
    let story = Story::new(sim, merchant, Api::Shop);
    if story.all_orders().iter().flat_map(|order| &order.refunds).any(|it| it.needs_attention) {
        bring_back(sim, merchant).await;
        corrections::attend(&story).await;
    }
}

pub(crate) async fn end_doubts(sim: &Arc<Sim>, merchant: &Merchant) {
    if sim.now() < merchant.evidence().calm_from + PATIENCE_WITH_DOUBTS {
        return;
    }
    let story = Story::new(sim, merchant, Api::Pos);
    for (order, refund) in findings::beyond_the_gateway(&story) {
        bring_back(sim, merchant).await;
        sim.happens("doubts ended by a finding");
        findings::settle_refund(&story, &order, &refund, false).await;
        // It was counted in the payment's total, where it may have hidden a refund of staff's.
        operator::call(&story, &order, "query", json!({})).await;
    }
}

pub(crate) async fn look_for_staff_refunds(sim: &Arc<Sim>, merchant: &Merchant) {
    if sim.books().iter().any(|trade| merchant.owns(trade) && !trade.by_staff().is_zero()) {
        bring_back(sim, merchant).await;
        staff::bring_to_light(&Story::new(sim, merchant, Api::Shop)).await;
    }
}
