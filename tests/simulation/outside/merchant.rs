//! The merchants' server, which is the shop's order host and hears every API's notifications.

use std::sync::Arc;

use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::{Request, Response, form, read_payout, respond};
use crate::evidence::{Claim, ReceivedEvent, ReceivedNotification, Topic};
use crate::faults::Fault;
use crate::sim::Sim;

/// The code of the one order that the host has.
pub(crate) const HOST_ORDER: &str = "host1";
pub(crate) const SHOP_PRICE: Fen = Fen::new(5000);

pub(super) fn answer(sim: &Arc<Sim>, request: &Request) -> Response {
    let (owner, path) = request.uri().path()[1..].split_once('/').unwrap();
    let merchant = sim.merchants.iter().find(|it| it.id.as_str() == owner).unwrap();
    let (path, body) = (&*format!("/{path}"), request.body());
    if path == "/events" {
        let acknowledged = !sim.injects(Fault::MerchantFails) && !sim.merchant_is_gone;
        let (body, books): (Value, _) = (serde_json::from_slice(body).unwrap(), sim.books());
        if body["data"]["object"]["object"] == "payout" {
            read_payout(sim, merchant, &body["data"]["object"]);
        }
        merchant.evidence().events.push(ReceivedEvent { body, acknowledged, books });
        return respond(if acknowledged { 204 } else { 500 }, "");
    }
    let fields = match path {
        "/pos" => serde_json::from_slice(body).unwrap(),
        "/wallet" => form(request.uri().query().unwrap().as_bytes()),
        _ => form(body),
    };
    let text = |name: &str| fields[name].as_str().unwrap().to_owned();
    let amount = |name: &str| fen(&fields[name]);
    let fails = sim.injects(Fault::MerchantFails);
    let (order, topic, claims, acknowledgement) = match path {
        _ if path.strip_prefix("/order/detail/") == Some(HOST_ORDER) => {
            let is_paid = |it: &ReceivedNotification| it.order == HOST_ORDER && it.acknowledged;
            let has_heard = merchant.evidence().notifications.iter().any(is_paid);
            let status = if has_heard { "PAID" } else { "WAIT_PAY" };
            return host_answer(fails, &json!({ "orderStatus": status, "payFee": SHOP_PRICE }));
        }
        "/order/refund/price" => {
            return host_answer(fails, &json!({ "refundPrice": host_price(&text("refundId")) }));
        }
        "/order/update" => {
            let topic = Topic::Paid(amount("payFee"));
            (text("orderCode"), topic, vec![Claim::Paid], r#"{"returnCode": 200}"#)
        }
        "/pos" => {
            let claims = vec![Claim::Paid, Claim::Charged(text("subject"))];
            (text("client_sn"), Topic::Paid(amount("total_amount")), claims, "success")
        }
        "/app" => {
            let (topic, claim) = match (&*text("method"), &*text("status")) {
                ("PAY", "0") => (Topic::Paid(amount("orderFee")), Claim::Paid),
                ("REFUND", "0") => {
                    (Topic::RefundSucceeded, Claim::Returned(amount("totalRefundFee")))
                }
                ("REFUND", "2") => (Topic::RefundFailed, Claim::Returned(amount("totalRefundFee"))),
                other => panic!("an app was told {other:?}"),
            };
            (text("appOrderNO"), topic, vec![claim], "SUCCESS")
        }
        "/wallet" => {
            let mut claims = vec![Claim::Paid];
            if !amount("consume_fee").is_zero() {
                claims.push(Claim::Consumed(text("return_code") == "SUCCESS"));
            }
            let topic = Topic::Paid(amount("payment_fee"));
            (text("biz_trade_no"), topic, claims, r#"{"return_code": "SUCCESS"}"#)
        }
        "/order/refund/notify_result" => {
            let (topic, claim) = match &*text("refundResult") {
                "S" => (Topic::RefundSucceeded, Claim::RefundSucceeded(text("refundId"))),
                _ => (Topic::RefundFailed, Claim::RefundFailed(text("refundId"))),
            };
            (text("orderCode"), topic, vec![claim], r#"{"returnCode": 200}"#)
        }
        other => panic!("the merchant's server has no {other}"),
    };
    for claim in claims {
        sim.record_answer(merchant, &order, claim, sim.now());
    }
    let acknowledged = !fails && !sim.merchant_is_gone;
    merchant.evidence().notifications.push(ReceivedNotification {
        order,
        topic,
        at: sim.now(),
        acknowledged,
    });
    if acknowledged {
        return respond(200, acknowledgement);
    }
    let (status, body) = sim.rng.pick(&[(500, acknowledgement), (200, "fail")]);
    respond(status, body)
}

fn host_answer(fails: bool, data: &Value) -> Response {
    respond(if fails { 500 } else { 200 }, json!({ "returnCode": 200, "data": data }))
}

/// The shop's refunds are named after their prices: `r2000`.
pub(crate) fn host_price(refund_id: &str) -> Fen {
    Fen::parse(&refund_id[1..]).unwrap()
}

/// An amount, whether it is written as a number or as a string.
pub(crate) fn fen(value: &Value) -> Fen {
    Fen::parse(value.to_string().trim_matches('"')).unwrap_or_else(|_| panic!("{value} fen?"))
}
