//! An app, whose payer keeps changing wallets between its SDKs and its web page.

use feiqian_functions::app_signature;
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::{Reply, query};
use super::{Step, Story, operator, visitors};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "app1";
const PRICE: Fen = Fen::new(2000);

pub(super) async fn take(story: &Story<'_>, step: Step) {
    match step {
        Step::Stop => operator::close(story).await,
        Step::Refund => refund(story).await,
        Step::Look
            if story.sim.chance.one_in(2)
                && let Some(id) = story.id() =>
        {
            let reply = call(story, &format!("/api/v1/refundQuery/{id}"), &Value::Null).await;
            if reply.json["status"] == 0 {
                let name = reply.text("/data/appOrderRefundNo").to_owned();
                believe_refund(&reply, (name, fen(&reply.json["data"]["applyFee"])));
            }
        }
        Step::Look => look(story).await,
        _ => start(story).await,
    }
}

async fn start(story: &Story<'_>) {
    let (app_id, secret) = credentials(story);
    let pay_type = story.sim.chance.pick(&["WechatSDK", "AlipaySDK", "WechatH5", "AlipayH5"]);
    let mut fields = json!({
        "appId": app_id, "appOrderNo": NUMBER, "payType": pay_type, "fee": PRICE.to_string(),
        "asyncUrl": format!("{}/app", story.merchant.url), "cancelUrl": story.merchant.url, "expireOutTime": "3",
    });
    let (handle, reply) = if pay_type.ends_with("SDK") {
        let reply = call(story, "/api/v1/dopay", &fields).await;
        let data = &reply.json["data"]["payData"];
        (data.get("orderString").unwrap_or(data).clone(), reply)
    } else {
        let signed = app_signature::web(|name| fields[name].as_str().ok_or(()), secret);
        fields["sign"] = signed.unwrap().signature.into();
        let link = format!("/web/dopay?{}", query(&fields));
        if story.sim.plot.has_visitors {
            return visitors::open(story, NUMBER, &[link], None).await;
        }
        let reply = story.call(&link, &[], &Value::Null).await;
        (json!(reply.location), reply)
    };
    if !handle.is_null() {
        reply.says(NUMBER, Claim::Placed(PRICE));
        story.hand_to_payer(&handle);
    }
}

async fn look(story: &Story<'_>) {
    let reply = call(story, &format!("/api/v1/query/{NUMBER}"), &Value::Null).await;
    match reply.json["data"]["status"].as_u64() {
        Some(0) => reply.says(NUMBER, Claim::Paid),
        Some(1) => reply.says(NUMBER, Claim::Unpaid),
        Some(_) => reply.says(NUMBER, Claim::Closed),
        None => {}
    }
}

async fn refund(story: &Story<'_>) {
    let refund = story.sim.draw_refund(PRICE);
    story.ask_for_refund(NUMBER, &refund, false);
    let body = json!({ "appOrderNo": NUMBER, "appOrderRefundNo": refund.0, "fee": refund.1 });
    let reply = call(story, "/api/v1/refund", &body).await;
    story.learn_id(&reply.json["data"]["reslutQueryId"]);
    match reply.json["status"].as_u64() {
        Some(0) => believe_refund(&reply, refund),
        Some(4000..5000) => reply.says(NUMBER, Claim::RefundDenied(refund.0, refund.1)),
        _ => {}
    }
}

fn believe_refund(reply: &Reply<'_>, (name, amount): (String, Fen)) {
    let claim = match reply.json["data"]["refundStatus"].as_u64().unwrap() {
        0 => Claim::RefundSucceeded(name),
        1 => Claim::RefundAccepted(name, amount),
        _ => Claim::RefundFailed(name),
    };
    reply.says(NUMBER, claim);
}

fn credentials<'a>(story: &Story<'a>) -> (&'a str, &'a str) {
    let (id, app) = story.merchant.settings.apps.first_key_value().unwrap();
    (id, app.secret.current())
}

async fn call<'a>(story: &Story<'a>, path: &str, body: &Value) -> Reply<'a> {
    let (app_id, secret) = credentials(story);
    let (time, nonce) = (&story.sim.now().secs().to_string(), &story.sim.nonce());
    let (method, text) =
        if body.is_null() { ("GET", String::new()) } else { ("POST", body.to_string()) };
    let call = app_signature::Call { method, path, app_id, time, nonce };
    let signature = call.sign("", &text, secret).unwrap().signature;
    let headers = [("x-u", app_id), ("x-t", time), ("x-r", nonce), ("x-s", &signature)];
    story.call(path, &headers, body).await
}
