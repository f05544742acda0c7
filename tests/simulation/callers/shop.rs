//! A shop, whose refunds wait a day while its back office holds them back and lets them go.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use feiqian_shared::model::{Order, Switches};
use feiqian_shared::signing::hmac_sha256;
use feiqian_shared::world::{Clock, Random};
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::call::signed;
use super::{Caller, Step, visitors};
use crate::evidence::{Claim, Hold};
use crate::outside::{HOST_ORDER, SHOP_PRICE as PRICE, fen, host_price};

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    let (sim, first) = (caller.sim, caller.ids.lock().unwrap().first().cloned());
    let Some(code) = first else { return create(caller).await };
    match step {
        Step::Look if sim.rng.one_in(2) => list_refunds(caller).await,
        Step::Look => look(caller, &code).await,
        Step::Stop => {
            let reply = caller
                .call(&format!("/order/closed/{code}"), &[caller.merchant.api_key()], &json!({}))
                .await;
            match reply.status {
                200 => reply.record_claim(&code, Claim::Closed),
                409 => reply.record_claim(&code, Claim::Paid),
                _ => {}
            }
        }
        Step::Refund if sim.rng.one_in(3) => hold_or_release_refunds(caller).await,
        Step::Refund => refund(caller, &code).await,
        _ if sim.scenario.has_visitors && code != HOST_ORDER && !sim.rng.one_in(3) => {
            share_link(caller, &code).await;
        }
        _ => start(caller, &code).await,
    }
}

async fn create(caller: &Caller<'_>) {
    let has_host = caller.merchant.settings.shop.as_ref().unwrap().order_host.is_some();
    if has_host && caller.sim.scenario.has_host_orders {
        caller.learn_id(&json!(HOST_ORDER));
        return start(caller, HOST_ORDER).await;
    }
    let id = &caller.merchant.id;
    let claims = json!({ "iss": id, "sub": "pupil", "exp": caller.sim.now().secs() + 600 });
    let parts = [json!({ "alg": "HS256" }), claims];
    let text = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature = BASE64_URL_SAFE_NO_PAD.encode(hmac_sha256(&format!("{id}-user-secret"), &text));
    let body =
        json!({ "access_token": format!("{text}.{signature}"), "id": 1, "orderSource": "app" });
    let reply = caller.call("/order/app/create", &[], &body).await;
    if reply.status == 200 {
        reply.record_claim(reply.text("/data/orderCode"), Claim::Placed(PRICE));
        caller.learn_id(&reply.json["data"]["orderCode"]);
        Box::pin(take(caller, Step::Start)).await;
    }
}

async fn start(caller: &Caller<'_>, code: &str) {
    let channel = caller.sim.rng.pick(&["10", "20"]);
    let fields =
        json!({ "merchant": caller.merchant.id, "orderCode": code, "payChannel": channel });
    let reply = caller
        .call(
            "/payment/toPay.do",
            &[],
            &signed(fields, &format!("{}-shop-key", caller.merchant.id)),
        )
        .await;
    if reply.status == 200 {
        reply.record_claim(code, Claim::Placed(PRICE));
        caller.give_to_payer(&reply.json["data"]);
    }
}

async fn share_link(caller: &Caller<'_>, code: &str) {
    let page = format!("/payment/scanPay.do?orderCode={code}&agentType=LINK");
    let links = ["11", "21"].map(|channel| format!("{page}&payChannel={channel}"));
    visitors::open(caller, code, &links, Some(&format!("{page}&returned=1"))).await;
}

async fn look(caller: &Caller<'_>, code: &str) {
    let reply = caller
        .call(&format!("/order/detail/{code}"), &[caller.merchant.api_key()], &Value::Null)
        .await;
    match reply.text("/data/orderStatus") {
        "" => {}
        "WAIT_PAY" => reply.record_claim(code, Claim::Unpaid),
        "CLOSED" => reply.record_claim(code, Claim::Closed),
        _ => {
            reply.record_claim(code, Claim::Paid);
            reply.record_claim(code, Claim::Returned(fen(&reply.json["data"]["refundedFee"])));
        }
    }
}

async fn refund(caller: &Caller<'_>, code: &str) {
    let refund = caller.sim.draw_refund(PRICE);
    caller.ask_for_refund(code, &refund, true);
    let (name, amount) = refund;
    let body = json!({ "orderCode": code, "refundId": name, "refundPrice": host_price(&name) });
    let reply = caller.call("/refund/toRefund.do", &[caller.merchant.api_key()], &body).await;
    match reply.status {
        200 => reply.record_claim(code, Claim::RefundAccepted(name, amount)),
        409 | 502 => reply.record_claim(code, Claim::RefundDenied(name, amount)),
        _ => {}
    }
}

async fn list_refunds(caller: &Caller<'_>) {
    let reply =
        caller.call("/pay-crm/queryRefundInfo", &[caller.merchant.operator()], &Value::Null).await;
    for row in reply.json["data"]["content"].as_array().into_iter().flatten() {
        let [code, name, state] =
            ["orderNo", "refundId", "refundState"].map(|name| row[name].as_str().unwrap());
        match state {
            // A second payment, going back by itself.
            _ if name.is_empty() => {}
            "2" => reply.record_claim(code, Claim::RefundSucceeded(name.into())),
            "9" => reply.record_claim(code, Claim::RefundFailed(name.into())),
            // An operator's own refund is listed before that operator has had an answer.
            _ if name.starts_with("operator") => {}
            _ => reply
                .record_claim(code, Claim::RefundAccepted(name.into(), fen(&row["refundAmount"]))),
        }
    }
}

/// The back office races the worker for each refund.
pub(super) async fn race_worker_for_due_refunds(caller: &Caller<'_>) {
    let (sim, orders) = (caller.sim, caller.orders());
    let moments = orders.iter().flat_map(|order| &order.refunds).filter_map(|it| it.not_before);
    let races = moments.map(|due| async move {
        // A message's delay is in whole seconds, so the worker starts within one of them.
        let start = due + Duration::from_secs(1) - sim.rng.span(&[1_000, 1_000, 20_000]);
        sim.clock.sleep_until(start).await;
        caller.intervene(&[1, 1_000]).await;
        if sim.rng.one_in(2) {
            switch_off_after_worker_reads(caller).await;
        }
        for _ in 0..sim.rng.below(4) {
            hold_or_release_refunds(caller).await;
            sim.rng.pause(&[100, 2_000, 60_000]).await;
        }
        sim.rng.pause(&[60_000]).await;
    });
    if !join_all(races).await.is_empty() {
        take(caller, Step::Look).await;
    }
}

async fn switch_off_after_worker_reads(caller: &Caller<'_>) {
    let read = caller.sim.table.switches_read.notified();
    if tokio::time::timeout(Duration::from_mins(2), read).await.is_ok() {
        operate(caller, None, false).await;
    }
}

async fn hold_or_release_refunds(caller: &Caller<'_>) {
    let (rng, orders) = (&caller.sim.rng, caller.orders());
    let refunds = orders.iter().flat_map(Order::requested_refunds);
    let numbers: Vec<String> = refunds.map(|refund| refund.number.to_string()).collect();
    let refund = rng.recent(&numbers).filter(|_| rng.one_in(2));
    operate(caller, refund, rng.one_in(3)).await;
}

pub(super) async fn release_refunds(caller: &Caller<'_>) {
    // A request to hold them may still be on its way.
    tokio::time::sleep(Duration::from_mins(1)).await;
    let orders = caller.all_orders();
    for refund in orders.iter().flat_map(|order| &order.refunds).filter(|it| it.suspended) {
        operate(caller, Some(refund.number.to_string()), true).await;
    }
    let switches: Vec<Switches> = caller.sim.table.history().latest("SWITCHES");
    if switches.iter().any(|it| it.merchant == caller.merchant.id && !it.auto_refunds) {
        operate(caller, None, true).await;
    }
}

async fn operate(caller: &Caller<'_>, refund: Option<String>, is_release: bool) {
    let words = if refund.is_some() { ["suspend", "normal"] } else { ["off", "on"] };
    let body = json!({ "operation": words[usize::from(is_release)], "refundOrderNo": refund });
    let reply = caller.call("/pay-crm/operateRefund", &[caller.merchant.operator()], &body).await;
    let span = reply.asked_at..caller.sim.now();
    let hold = Hold { refund, is_release, span, is_acknowledged: reply.status == 200 };
    caller.merchant.evidence().holds.push(hold);
}
