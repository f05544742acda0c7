//! Tills, ringing up one sale by barcode and by QR code. Each try has a subject of its own.

use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::Reply;
use super::{Caller, Step};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "pos1";
const PRICE: Fen = Fen::new(1000);

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    match step {
        Step::Look => drop(call(caller, "query", json!({})).await),
        Step::Stop => {
            caller.ask_for_refund(NUMBER, &(String::new(), PRICE), false);
            let reply = call(caller, "revoke", json!({})).await;
            if result(&reply) == "CANCEL_SUCCESS" {
                reply.record_claim(NUMBER, Claim::Returned(PRICE));
            }
        }
        Step::Refund if caller.sim.rng.one_in(4) => Box::pin(take(caller, Step::Stop)).await,
        Step::Refund => refund(caller).await,
        _ => sell(caller).await,
    }
}

async fn sell(caller: &Caller<'_>) {
    let (rng, subject) = (&caller.sim.rng, format!("try{}", caller.sim.serial()));
    let mut sale = json!({ "total_amount": PRICE.to_string(), "subject": subject });
    let reply = if rng.one_in(3) {
        sale["payway"] = json!(rng.pick(&["1", "3"]));
        call(caller, "preCreate", sale).await
    } else {
        sale["dynamic_id"] = json!(barcode(caller));
        call(caller, "pay", sale).await
    };
    match result(&reply) {
        "PRECREATE_SUCCESS" => caller.give_to_payer(&reply.json["biz_response"]["data"]["qr_code"]),
        "FAIL" => reply.record_claim(NUMBER, Claim::Void(subject)),
        _ => {}
    }
}

/// Draws a barcode. Its first digits pick the wallet, and its last the payer's behaviour. Some are
/// scanned twice.
pub(super) fn barcode(caller: &Caller<'_>) -> String {
    let (rng, mut scanned) = (&caller.sim.rng, caller.barcodes.lock().unwrap());
    if scanned.is_empty() || !rng.one_in(4) {
        let (wallet, outcome) = if caller.sim.scenario.stresses_tills {
            (rng.pick(&[13, 13, 28]), rng.pick(&[0, 3, 4]))
        } else {
            (rng.pick(&[13, 28]), rng.pick(&[0, 0, 1, 3, 3, 3, 4, 5]))
        };
        scanned.push(format!("{wallet}{:014}{outcome:02}", caller.sim.serial()));
    }
    scanned.last().unwrap().clone()
}

async fn refund(caller: &Caller<'_>) {
    let refund = caller.sim.draw_refund(PRICE);
    caller.ask_for_refund(NUMBER, &refund, false);
    let (name, amount) = refund;
    let mut fields = json!({ "refund_request_no": name, "refund_amount": amount.to_string() });
    let number = channels_number(caller).filter(|_| caller.sim.rng.one_in(3));
    if let Some(number) = &number {
        fields["sn"] = json!(number);
    }
    let reply = call(caller, "refund", fields).await;
    if number.is_some() && result(&reply) == "REFUND_SUCCESS" {
        caller.sim.record_event("refunds by the channel's number");
    }
    let claim = match result(&reply) {
        "REFUND_SUCCESS" => Claim::RefundSucceeded(name),
        "REFUND_IN_PROGRESS" => Claim::RefundAccepted(name, amount),
        "FAIL" if reply.json["biz_response"]["data"].is_object() => Claim::RefundFailed(name),
        "FAIL" => Claim::RefundDenied(name, amount),
        _ => return,
    };
    reply.record_claim(NUMBER, claim);
}

/// The channel's number for a payment of this sale, as the payer's phone shows it.
fn channels_number(caller: &Caller<'_>) -> Option<String> {
    let (order, books) = (caller.orders().pop()?, caller.sim.books());
    let paid =
        books.iter().filter(|it| it.is_paid() && it.out_trade_no.starts_with(order.id.as_str()));
    caller.sim.rng.recent(&Vec::from_iter(paid.map(|trade| trade.transaction_id.clone())))
}

/// Makes a call, and records the claims in the reply's `data`.
async fn call<'a>(caller: &Caller<'a>, action: &str, mut fields: Value) -> Reply<'a> {
    let terminal = caller.sim.rng.pick(&["till1", "till1", "till1", "till2"]);
    fields["client_sn"] = json!(NUMBER);
    fields["operator"] = json!("cashier");
    fields["client_store"] = json!({ "client_sn": "store1" });
    fields["client_terminal"] =
        json!({ "client_sn": terminal, "target": format!("{}/pos", caller.merchant.url) });
    let reply =
        caller.call(&format!("/proxy/{action}"), &[caller.merchant.api_key()], &fields).await;
    let data = &reply.json["biz_response"]["data"];
    let subject = reply.text("/biz_response/data/subject").to_owned();
    match reply.text("/biz_response/data/order_status") {
        "PAID" | "PARTIAL_REFUNDED" | "REFUNDED" => {
            reply.record_claim(NUMBER, Claim::Paid);
            reply.record_claim(NUMBER, Claim::Charged(subject));
            reply.record_claim(
                NUMBER,
                Claim::Returned(PRICE.saturating_sub(fen(&data["net_amount"]))),
            );
        }
        "PAY_CANCELED" | "CANCELED" => reply.record_claim(NUMBER, Claim::Void(subject)),
        _ => {}
    }
    reply
}

fn result<'a>(reply: &'a Reply<'_>) -> &'a str {
    reply.text("/biz_response/result_code")
}
