//! The channels' side of payouts: their books, and the faults of their calls.

use std::sync::{Arc, Mutex};

use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::channels::{name, overtakes};
use super::codes::mentions;
use super::{GATEWAY_URL, Request, Response, outage, payees, payout_codes};
use crate::faults::Fault;
use crate::merchants::{ACCOUNT_KINDS, Merchant};
use crate::scenario::OutageKind;
use crate::sim::Sim;

/// A payout in a channel's own books.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct Transfer {
    pub(crate) channel: String,
    /// The name of the account that pays it.
    #[serde(rename = "merchant")]
    pub(crate) account: String,
    pub(crate) number: String,
    pub(crate) amount: Fen,
    /// `waiting`, `paid` or `failed`.
    pub(crate) state: String,
    pub(crate) name: Option<String>,
    /// The caller's label for the payout. It identifies it whatever number the gateway gives it.
    pub(crate) remark: String,
    #[serde(rename = "created_at_ms")]
    pub(crate) taken_at: Timestamp,
}

#[derive(Default)]
pub(crate) struct Transfers {
    /// Each state that the books have been seen in, oldest first.
    states: Mutex<Vec<Arc<Vec<Transfer>>>>,
    /// Each request to pay out, with when it left the gateway.
    sends: Mutex<Vec<(Timestamp, Request)>>,
}

/// The sandbox's names for the three calls about a payout.
pub(super) const SEND: &str = "payout";
pub(super) const QUERY: &str = "payout_query";
const CANCEL: &str = "payout_cancel";

impl Transfer {
    pub(crate) fn is_paid(&self) -> bool {
        self.state == "paid"
    }

    /// Whether its payee has the money, or can still get it.
    pub(crate) fn stands(&self) -> bool {
        self.state != "failed"
    }

    /// Alipay pays at once, so a transfer fails there only by coming back.
    pub(crate) fn has_come_back(&self) -> bool {
        self.channel == "alipay" && !self.stands()
    }
}

impl Transfers {
    pub(crate) fn states(&self) -> Vec<Arc<Vec<Transfer>>> {
        self.states.lock().unwrap().clone()
    }

    /// When each request to pay the payout with this label left, whether it arrived or not.
    pub(crate) fn sends_of(&self, label: &str) -> Vec<Timestamp> {
        let sends = self.sends.lock().unwrap();
        sends.iter().filter(|(_, request)| mentions(request, label)).map(|(at, _)| *at).collect()
    }
}

impl Sim {
    /// The channels' payouts now. What has changed in them goes to the trace.
    pub(crate) fn transfers(&self) -> Arc<Vec<Transfer>> {
        let answer = self.channels.control_now("GET", "payouts", &Value::Null);
        let now: Arc<Vec<Transfer>> = Arc::new(serde_json::from_slice(answer.body()).unwrap());
        let mut states = self.channels.transfers.states.lock().unwrap();
        let before = states.last().cloned().unwrap_or_default();
        for Transfer { channel, remark, amount, state, .. } in
            now.iter().filter(|transfer| !before.contains(transfer))
        {
            self.note(format_args!("{channel} has payout {remark} {state}: {amount}"));
        }
        states.extend((now != before).then(|| now.clone()));
        now
    }
}

/// Has Alipay announce the payouts of the accounts of this name, if the scenario says so.
pub(crate) fn subscribe(sim: &Sim, merchant: &Merchant, name: &str) {
    if sim.scenario.payouts.as_ref().is_some_and(|payouts| payouts.hears_from_alipay) {
        let url = format!("{GATEWAY_URL}/webhooks/alipay/{}", merchant.id);
        for kind in ACCOUNT_KINDS {
            let body = json!({ "merchant": format!("{name}{kind}"), "url": url });
            assert_eq!(sim.channels.control_now("POST", "subscribe", &body).status(), 200);
        }
    }
}

/// `None` unless the request is about a payout.
pub(super) fn operation(request: &Request) -> Option<&'static str> {
    match name(request).1.as_str() {
        "alipay.fund.trans.uni.transfer" | "/v3/fund-app/mch-transfer/transfer-bills" => Some(SEND),
        "alipay.fund.trans.common.query" => Some(QUERY),
        path if path.starts_with("/v3/fund-app/") => {
            Some(if path.ends_with("/cancel") { CANCEL } else { QUERY })
        }
        _ => None,
    }
}

/// Notes a request that is leaving for a channel, and says whether it is to pay out.
pub(super) fn note_send(sim: &Sim, request: &Request) -> bool {
    let is_send = operation(request) == Some(SEND);
    if is_send {
        sim.channels.transfers.sends.lock().unwrap().push((sim.now(), request.clone()));
    }
    is_send
}

pub(super) async fn answer(
    sim: &Arc<Sim>,
    request: Request,
    operation: &'static str,
) -> Option<Response> {
    let (channel, outage) = (name(&request).0, outage::present(sim));
    if outage == Some(OutageKind::Unreachable) {
        return None;
    }
    if operation == CANCEL {
        payees::maybe_confirm_at_the_last_moment(sim, &request).await;
    }
    sim.trace.count("calls to channels");
    sim.note(format_args!("{channel} gets a {operation}"));
    let before = sim.transfers();
    let fault = match outage {
        Some(OutageKind::NoBalance) if operation == SEND => Some("low_balance"),
        _ => draw_fault(sim, &request, operation),
    };
    let code = fault.is_none().then(|| payout_codes::draw(sim, &request, operation)).flatten();
    if code.is_some_and(|code| code.has_effect) {
        sim.channels.sandbox.handle(request.clone()).await;
    }
    if let Some(fault) = fault.or(code.and(Some("code"))) {
        let code = code.map(|code| code.name);
        let body =
            json!({ "channel": channel, "operation": operation, "fault": fault, "code": code });
        assert_eq!(sim.channels.control_now("POST", "faults", &body).status(), 200, "{body}");
    }
    let response = sim.channels.sandbox.handle(request).await;
    // A request that fails its signature check never meets its fault.
    let disarm =
        json!({ "channel": channel, "operation": operation, "fault": "refuse", "times": 0 });
    sim.channels.control_now("POST", "faults", &disarm);
    for transfer in sim.transfers().iter().skip(before.len()) {
        payees::maybe_send_back(sim, transfer);
    }
    sim.channels.touched.notify_one();
    response.filter(|_| outage != Some(OutageKind::Unanswered))
}

fn draw_fault(sim: &Sim, request: &Request, operation: &str) -> Option<&'static str> {
    let is_at_wechat = name(request).0 == "wechat";
    Fault::ALL.into_iter().chain(Fault::OF_PAYOUTS).find_map(|(fault, _)| match fault {
        Fault::Channel("low_balance") if operation != SEND => None,
        Fault::Channel("stall") if operation != SEND || !is_at_wechat => None,
        Fault::Channel("refund_closed") => None,
        Fault::Channel(name) => sim.injects(fault).then_some(name),
        Fault::OvertakerRefused if overtakes(sim, request) => {
            sim.injects(fault).then_some("refuse")
        }
        _ => None,
    })
}
