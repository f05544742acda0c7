//! An app, whose payer keeps changing wallets between its SDKs and its web page.

use feiqian_functions::app_signature;
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::{Reply, query};
use super::{Caller, Step, operator, visitors};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "app1";
const PRICE: Fen = Fen::new(2000);

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    match step {
        Step::Stop => operator::close(caller).await,
        Step::Refund => refund(caller).await,
        Step::Look
            if caller.sim.rng.one_in(2)
                && let Some(id) = caller.id() =>
        {
            let reply = call(caller, &format!("/api/v1/refundQuery/{id}"), &Value::Null).await;
            if reply.json["status"] == 0 {
                let name = reply.text("/data/appOrderRefundNo").to_owned();
                record_refund_claim(&reply, (name, fen(&reply.json["data"]["applyFee"])));
            }
        }
        Step::Look => look(caller).await,
        _ => start(caller).await,
    }
}

async fn start(caller: &Caller<'_>) {
    let (app_id, secret) = credentials(caller);
    let pay_type = caller.sim.rng.pick(&["WechatSDK", "AlipaySDK", "WechatH5", "AlipayH5"]);
    let mut fields = json!({
        "appId": app_id, "appOrderNo": NUMBER, "payType": pay_type, "fee": PRICE.to_string(),
        "asyncUrl": format!("{}/app", caller.merchant.url), "cancelUrl": caller.merchant.url, "expireOutTime": "3",
    });
    let (handle, reply) = if pay_type.ends_with("SDK") {
        let reply = call(caller, "/api/v1/dopay", &fields).await;
        let data = &reply.json["data"]["payData"];
        (data.get("orderString").unwrap_or(data).clone(), reply)
    } else {
        let signed = app_signature::web(|name| fields[name].as_str().ok_or(()), secret);
        fields["sign"] = signed.unwrap().signature.into();
        let link = format!("/web/dopay?{}", query(&fields));
        if caller.sim.scenario.has_visitors {
            return visitors::open(caller, NUMBER, &[link], None).await;
        }
        let reply = caller.call(&link, &[], &Value::Null).await;
        (json!(reply.location), reply)
    };
    if !handle.is_null() {
        reply.record_claim(NUMBER, Claim::Placed(PRICE));
        caller.give_to_payer(&handle);
    }
}

async fn look(caller: &Caller<'_>) {
    let reply = call(caller, &format!("/api/v1/query/{NUMBER}"), &Value::Null).await;
    match reply.json["data"]["status"].as_u64() {
        Some(0) => reply.record_claim(NUMBER, Claim::Paid),
        Some(1) => reply.record_claim(NUMBER, Claim::Unpaid),
        Some(_) => reply.record_claim(NUMBER, Claim::Closed),
        None => {}
    }
}

async fn refund(caller: &Caller<'_>) {
    let refund = caller.sim.draw_refund(PRICE);
    caller.ask_for_refund(NUMBER, &refund, false);
    let body = json!({ "appOrderNo": NUMBER, "appOrderRefundNo": refund.0, "fee": refund.1 });
    let reply = call(caller, "/api/v1/refund", &body).await;
    caller.learn_id(&reply.json["data"]["reslutQueryId"]);
    match reply.json["status"].as_u64() {
        Some(0) => record_refund_claim(&reply, refund),
        Some(4000..5000) => reply.record_claim(NUMBER, Claim::RefundDenied(refund.0, refund.1)),
        _ => {}
    }
}

fn record_refund_claim(reply: &Reply<'_>, (name, amount): (String, Fen)) {
    let claim = match reply.json["data"]["refundStatus"].as_u64().unwrap() {
        0 => Claim::RefundSucceeded(name),
        1 => Claim::RefundAccepted(name, amount),
        _ => Claim::RefundFailed(name),
    };
    reply.record_claim(NUMBER, claim);
}

fn credentials<'a>(caller: &Caller<'a>) -> (&'a str, &'a str) {
    let (id, app) = caller.merchant.settings.apps.first_key_value().unwrap();
    (id, app.secret.current())
}

async fn call<'a>(caller: &Caller<'a>, path: &str, body: &Value) -> Reply<'a> {
    let (app_id, secret) = credentials(caller);
    let (time, nonce) = (&caller.sim.now().secs().to_string(), &caller.sim.nonce());
    let (method, text) =
        if body.is_null() { ("GET", String::new()) } else { ("POST", body.to_string()) };
    let call = app_signature::Call { method, path, app_id, time, nonce };
    let signature = call.sign("", &text, secret).unwrap().signature;
    let headers = [("x-u", app_id), ("x-t", time), ("x-r", nonce), ("x-s", &signature)];
    caller.call(path, &headers, body).await
}
