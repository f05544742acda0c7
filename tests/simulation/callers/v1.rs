//! A server on the v1 API, which repeats many of its requests under the same idempotency key.

use feiqian_shared::model::RefundNo;
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::Reply;
use super::{Caller, Step, pos, visitors};
use crate::evidence::Claim;
use crate::outside::{GATEWAY_URL, fen};
use crate::scenario::V1Style;

const NUMBER: &str = "v1-1";
const PRICE: Fen = Fen::new(3000);
const DELAY_SECS: u64 = 24 * 3600;

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    let rng = &caller.sim.rng;
    let is_checkout = caller.sim.scenario.v1 == Some(V1Style::Checkout);
    let Some(order) = caller.id().filter(|_| step != Step::Start || !rng.one_in(4)) else {
        return create(caller, is_checkout).await;
    };
    let (path, stop) = match is_checkout {
        true => (format!("/v1/checkout/sessions/cs_{order}"), "expire"),
        false => (format!("/v1/payment_intents/pi_{order}"), "cancel"),
    };
    match step {
        Step::Start if is_checkout => {
            let reply = caller.call(&path, &[caller.merchant.api_key()], &Value::Null).await;
            open_page(caller, reply.text("/url")).await;
        }
        Step::Start => confirm(caller, &path).await,
        Step::Stop
            if rng.one_in(2)
                && let Some(refund) = latest_refund(caller) =>
        {
            cancel_refund(caller, &refund).await
        }
        Step::Stop => {
            record_claims(&post(caller, &format!("{path}/{stop}"), stop, &json!({})).await)
        }
        Step::Refund => refund(caller, &order).await,
        _ => {
            let reply = caller.call(&path, &[caller.merchant.api_key()], &Value::Null).await;
            record_claims(&reply);
            if reply.status == 200 && !["succeeded", "complete"].contains(&reply.text("/status")) {
                reply.record_claim(NUMBER, Claim::Unpaid);
            }
        }
    }
}

/// Every creation has the same key, so a run may make only one order.
async fn create(caller: &Caller<'_>, is_checkout: bool) {
    let path = if is_checkout { "/v1/checkout/sessions" } else { "/v1/payment_intents" };
    let earlier = caller.keyed_requests.lock().unwrap().first().cloned();
    let (key, body) = earlier.unwrap_or_else(|| {
        let price = json!({ "currency": "cny", "unit_amount": PRICE, "product_data": { "name": "Tea" } });
        let mut body = match (is_checkout, caller.sim.rng.one_in(2)) {
            (true, _) => json!({ "line_items": [{ "quantity": 1, "price_data": price }] }),
            (false, true) => json!({ "amount": PRICE, "currency": "cny" }),
            (false, false) => json!({
                "amount": PRICE, "currency": "cny", "confirm": true, "payment_method_options": draw_method(caller),
            }),
        };
        body["metadata"] = json!({ "order_id": NUMBER });
        body["expires_at"] = json!(caller.sim.now().secs() + caller.sim.rng.pick(&[120, 300, 600]));
        caller.keyed_requests.lock().unwrap().push(("create".into(), body.clone()));
        ("create".into(), body)
    });
    let reply = post(caller, path, &key, &body).await;
    let object = reply.json.pointer("/error/payment_intent").unwrap_or(&reply.json);
    if let Some(id) = object["id"].as_str() {
        caller.learn_id(&json!(id[3..]));
        reply.record_claim(NUMBER, Claim::Placed(PRICE));
    }
    follow(caller, &reply).await;
}

async fn confirm(caller: &Caller<'_>, path: &str) {
    let rng = &caller.sim.rng;
    let earlier = rng
        .recent(caller.keyed_requests.lock().unwrap().get(1..).unwrap_or_default())
        .filter(|_| rng.one_in(2));
    let (key, body) = earlier.unwrap_or_else(|| {
        let options = draw_method(caller);
        let wallet = options.as_object().unwrap().keys().next().unwrap();
        let body =
            json!({ "payment_method_data": { "type": wallet }, "payment_method_options": options });
        let request = (format!("confirm{}", caller.sim.serial()), body);
        caller.keyed_requests.lock().unwrap().push(request.clone());
        request
    });
    follow(caller, &post(caller, &format!("{path}/confirm"), &key, &body).await).await;
}

fn draw_method(caller: &Caller<'_>) -> Value {
    if caller.sim.rng.one_in(3) {
        let barcode = pos::barcode(caller);
        let wallet = if barcode.starts_with('1') { "wechat_pay" } else { "alipay" };
        return json!({ wallet: { "client": "barcode", "barcode": barcode } });
    }
    caller.sim.rng.pick(&[
        json!({ "wechat_pay": { "client": "web" } }),
        json!({ "wechat_pay": { "client": "android" } }),
        json!({ "wechat_pay": { "client": "mobile_web" } }),
        json!({ "wechat_pay": { "client": "jsapi", "openid": "o1" } }),
        json!({ "alipay": { "client": "web" } }),
        json!({ "alipay": { "client": "qr" } }),
        json!({ "alipay": { "client": "mini_program", "buyer_id": "2088102100000001" } }),
    ])
}

/// Hands the payer whatever the answer holds for them.
async fn follow(caller: &Caller<'_>, reply: &Reply<'_>) {
    record_claims(reply);
    let action = &reply.json["next_action"][reply.text("/next_action/type")];
    if let Some(url) = action["url"].as_str().or(reply.json["url"].as_str()) {
        open_page(caller, url).await;
    } else if !action.is_null() {
        caller.give_to_payer(action.get("data").or(action.get("native_data")).unwrap_or(action));
    }
}

async fn open_page(caller: &Caller<'_>, url: &str) {
    let Some(page) = url.strip_prefix(GATEWAY_URL) else { return };
    let links = ["wechat_pay", "alipay"].map(|wallet| format!("{page}?wallet={wallet}"));
    visitors::open(caller, NUMBER, &links, Some(&format!("{page}?returned=1"))).await;
}

/// A refund's name is its idempotency key. The auditor finds it again in the metadata.
async fn refund(caller: &Caller<'_>, order: &str) {
    let (name, amount) = caller.sim.draw_refund(PRICE);
    let is_delayed = caller.sim.rng.one_in(5);
    let (name, delay_secs) =
        if is_delayed { (format!("delayed-{name}"), DELAY_SECS) } else { (name, 0) };
    caller.ask_for_refund(NUMBER, &(name.clone(), amount), is_delayed);
    let body = json!({
        "payment_intent": format!("pi_{order}"), "amount": amount, "delay_seconds": delay_secs, "metadata": { "name": name },
    });
    let reply = post(caller, "/v1/refunds", &name, &body).await;
    let claim = match (reply.status, reply.text("/status")) {
        (200, "succeeded") => Claim::RefundSucceeded(name),
        (200, "pending") => Claim::RefundAccepted(name, fen(&reply.json["amount"])),
        (200, _) => Claim::RefundFailed(name),
        (400, _) => Claim::RefundDenied(name, amount),
        _ => return,
    };
    reply.record_claim(NUMBER, claim);
}

fn latest_refund(caller: &Caller<'_>) -> Option<RefundNo> {
    Some(caller.orders().first()?.requested_refunds().last()?.number.clone())
}

async fn cancel_refund(caller: &Caller<'_>, number: &RefundNo) {
    caller.merchant.evidence().cancellations.push(number.clone());
    let reply =
        post(caller, &format!("/v1/refunds/re_{number}/cancel"), number.as_str(), &json!({})).await;
    if reply.status == 200 {
        reply.record_claim(NUMBER, Claim::RefundCancelled(number.clone()));
    }
}

fn record_claims(reply: &Reply<'_>) {
    match [reply.text("/status"), reply.text("/error/payment_intent/status")].concat().as_str() {
        "succeeded" | "complete" => reply.record_claim(NUMBER, Claim::Paid),
        "canceled" | "expired" => reply.record_claim(NUMBER, Claim::Closed),
        _ => {}
    }
}

async fn post<'a>(caller: &Caller<'a>, path: &str, key: &str, body: &Value) -> Reply<'a> {
    let reply =
        caller.call(path, &[caller.merchant.api_key(), ("idempotency-key", key)], body).await;
    assert_ne!(reply.text("/error/type"), "idempotency_error", "{key} always has the same body");
    reply
}
