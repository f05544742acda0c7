//! A shop, whose refunds wait a day while its back office holds them back and lets them go.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use feiqian_shared::model::{Order, Switches};
use feiqian_shared::signing::hmac_sha256;
use feiqian_shared::world::{Clock, Random};
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::call::signed;
use super::{Step, Story, visitors};
use crate::evidence::{Claim, Hold};
use crate::outside::{HOST_ORDER, SHOP_PRICE as PRICE, fen, host_price};

pub(super) async fn take(story: &Story<'_>, step: Step) {
    let (sim, first) = (story.sim, story.ids.lock().unwrap().first().cloned());
    let Some(code) = first else { return create(story).await };
    match step {
        Step::Look if sim.chance.one_in(2) => list_refunds(story).await,
        Step::Look => look(story, &code).await,
        Step::Stop => {
            let reply = story
                .call(&format!("/order/closed/{code}"), &[story.merchant.api_key()], &json!({}))
                .await;
            match reply.status {
                200 => reply.says(&code, Claim::Closed),
                409 => reply.says(&code, Claim::Paid),
                _ => {}
            }
        }
        Step::Refund if sim.chance.one_in(3) => meddle(story).await,
        Step::Refund => refund(story, &code).await,
        _ if sim.plot.has_visitors && code != HOST_ORDER && !sim.chance.one_in(3) => {
            pass_the_link_around(story, &code).await;
        }
        _ => start(story, &code).await,
    }
}

async fn create(story: &Story<'_>) {
    let has_host = story.merchant.settings.shop.as_ref().unwrap().order_host.is_some();
    if has_host && story.sim.plot.has_host_orders {
        story.learn_id(&json!(HOST_ORDER));
        return start(story, HOST_ORDER).await;
    }
    let id = &story.merchant.id;
    let claims = json!({ "iss": id, "sub": "pupil", "exp": story.sim.now().secs() + 600 });
    let parts = [json!({ "alg": "HS256" }), claims];
    let text = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature = BASE64_URL_SAFE_NO_PAD.encode(hmac_sha256(&format!("{id}-user-secret"), &text));
    let body =
        json!({ "access_token": format!("{text}.{signature}"), "id": 1, "orderSource": "app" });
    let reply = story.call("/order/app/create", &[], &body).await;
    if reply.status == 200 {
        reply.says(reply.text("/data/orderCode"), Claim::Placed(PRICE));
        story.learn_id(&reply.json["data"]["orderCode"]);
        Box::pin(take(story, Step::Start)).await;
    }
}

async fn start(story: &Story<'_>, code: &str) {
    let channel = story.sim.chance.pick(&["10", "20"]);
    let fields = json!({ "merchant": story.merchant.id, "orderCode": code, "payChannel": channel });
    let reply = story
        .call("/payment/toPay.do", &[], &signed(fields, &format!("{}-shop-key", story.merchant.id)))
        .await;
    if reply.status == 200 {
        reply.says(code, Claim::Placed(PRICE));
        story.hand_to_payer(&reply.json["data"]);
    }
}

async fn pass_the_link_around(story: &Story<'_>, code: &str) {
    let page = format!("/payment/scanPay.do?orderCode={code}&agentType=LINK");
    let links = ["11", "21"].map(|channel| format!("{page}&payChannel={channel}"));
    visitors::open(story, code, &links, Some(&format!("{page}&returned=1"))).await;
}

async fn look(story: &Story<'_>, code: &str) {
    let reply = story
        .call(&format!("/order/detail/{code}"), &[story.merchant.api_key()], &Value::Null)
        .await;
    match reply.text("/data/orderStatus") {
        "" => {}
        "WAIT_PAY" => reply.says(code, Claim::Unpaid),
        "CLOSED" => reply.says(code, Claim::Closed),
        _ => {
            reply.says(code, Claim::Paid);
            reply.says(code, Claim::Returned(fen(&reply.json["data"]["refundedFee"])));
        }
    }
}

async fn refund(story: &Story<'_>, code: &str) {
    let refund = story.sim.draw_refund(PRICE);
    story.ask_for_refund(code, &refund, true);
    let (name, amount) = refund;
    let body = json!({ "orderCode": code, "refundId": name, "refundPrice": host_price(&name) });
    let reply = story.call("/refund/toRefund.do", &[story.merchant.api_key()], &body).await;
    match reply.status {
        200 => reply.says(code, Claim::RefundAccepted(name, amount)),
        409 | 502 => reply.says(code, Claim::RefundDenied(name, amount)),
        _ => {}
    }
}

async fn list_refunds(story: &Story<'_>) {
    let reply =
        story.call("/pay-crm/queryRefundInfo", &[story.merchant.operator()], &Value::Null).await;
    for row in reply.json["data"]["content"].as_array().into_iter().flatten() {
        let [code, name, state] =
            ["orderNo", "refundId", "refundState"].map(|name| row[name].as_str().unwrap());
        match state {
            // A second payment, going back by itself.
            _ if name.is_empty() => {}
            "2" => reply.says(code, Claim::RefundSucceeded(name.into())),
            "9" => reply.says(code, Claim::RefundFailed(name.into())),
            // An operator's own refund is listed before that operator has had an answer.
            _ if name.starts_with("operator") => {}
            _ => reply.says(code, Claim::RefundAccepted(name.into(), fen(&row["refundAmount"]))),
        }
    }
}

/// The back office races the worker for each refund.
pub(super) async fn meddle_as_refunds_come_due(story: &Story<'_>) {
    let (sim, orders) = (story.sim, story.orders());
    let moments = orders.iter().flat_map(|order| &order.refunds).filter_map(|it| it.not_before);
    let races = moments.map(|due| async move {
        // A message's delay is in whole seconds, so the worker starts within one of them.
        let start = due + Duration::from_secs(1) - sim.chance.span(&[1_000, 1_000, 20_000]);
        sim.clock.sleep_until(start).await;
        story.intervene(&[1, 1_000]).await;
        if sim.chance.one_in(2) {
            switch_off_behind_the_workers_back(story).await;
        }
        for _ in 0..sim.chance.below(4) {
            meddle(story).await;
            sim.chance.pause(&[100, 2_000, 60_000]).await;
        }
        sim.chance.pause(&[60_000]).await;
    });
    if !join_all(races).await.is_empty() {
        take(story, Step::Look).await;
    }
}

async fn switch_off_behind_the_workers_back(story: &Story<'_>) {
    let read = story.sim.table.switches_read.notified();
    if tokio::time::timeout(Duration::from_mins(2), read).await.is_ok() {
        operate(story, None, false).await;
    }
}

async fn meddle(story: &Story<'_>) {
    let (chance, orders) = (&story.sim.chance, story.orders());
    let refunds = orders.iter().flat_map(Order::requested_refunds);
    let numbers: Vec<String> = refunds.map(|refund| refund.number.to_string()).collect();
    let refund = chance.recent(&numbers).filter(|_| chance.one_in(2));
    operate(story, refund, chance.one_in(3)).await;
}

pub(super) async fn release_refunds(story: &Story<'_>) {
    // A request to hold them may still be on its way.
    tokio::time::sleep(Duration::from_mins(1)).await;
    let orders = story.all_orders();
    for refund in orders.iter().flat_map(|order| &order.refunds).filter(|it| it.suspended) {
        operate(story, Some(refund.number.to_string()), true).await;
    }
    let switches: Vec<Switches> = story.sim.table.history().latest("SWITCHES");
    if switches.iter().any(|it| it.merchant == story.merchant.id && !it.auto_refunds) {
        operate(story, None, true).await;
    }
}

async fn operate(story: &Story<'_>, refund: Option<String>, is_release: bool) {
    let words = if refund.is_some() { ["suspend", "normal"] } else { ["off", "on"] };
    let body = json!({ "operation": words[usize::from(is_release)], "refundOrderNo": refund });
    let reply = story.call("/pay-crm/operateRefund", &[story.merchant.operator()], &body).await;
    let span = reply.asked_at..story.sim.now();
    let hold = Hold { refund, is_release, span, is_acknowledged: reply.status == 200 };
    story.merchant.evidence().holds.push(hold);
}
