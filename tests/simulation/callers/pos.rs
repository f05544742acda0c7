//! Tills, ringing up one sale by barcode and by QR code. Each try has a subject of its own.

use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::Reply;
use super::{Step, Story};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "pos1";
const PRICE: Fen = Fen::new(1000);

pub(super) async fn take(story: &Story<'_>, step: Step) {
    match step {
        Step::Look => drop(call(story, "query", json!({})).await),
        Step::Stop => {
            story.ask_for_refund(NUMBER, &(String::new(), PRICE), false);
            let reply = call(story, "revoke", json!({})).await;
            if result(&reply) == "CANCEL_SUCCESS" {
                reply.says(NUMBER, Claim::Returned(PRICE));
            }
        }
        Step::Refund if story.sim.chance.one_in(4) => Box::pin(take(story, Step::Stop)).await,
        Step::Refund => refund(story).await,
        _ => sell(story).await,
    }
}

async fn sell(story: &Story<'_>) {
    let (chance, subject) = (&story.sim.chance, format!("try{}", story.sim.serial()));
    let mut sale = json!({ "total_amount": PRICE.to_string(), "subject": subject });
    let reply = if chance.one_in(3) {
        sale["payway"] = json!(chance.pick(&["1", "3"]));
        call(story, "preCreate", sale).await
    } else {
        sale["dynamic_id"] = json!(barcode(story));
        call(story, "pay", sale).await
    };
    match result(&reply) {
        "PRECREATE_SUCCESS" => story.hand_to_payer(&reply.json["biz_response"]["data"]["qr_code"]),
        "FAIL" => reply.says(NUMBER, Claim::Void(subject)),
        _ => {}
    }
}

/// Its start picks the wallet, and its end what the payer does. Some are scanned twice.
fn barcode(story: &Story<'_>) -> String {
    let (chance, mut scanned) = (&story.sim.chance, story.barcodes.lock().unwrap());
    if scanned.is_empty() || !chance.one_in(4) {
        let (wallet, outcome) = if story.sim.plot.troubles_tills {
            (chance.pick(&[13, 13, 28]), chance.pick(&[0, 3, 4]))
        } else {
            (chance.pick(&[13, 28]), chance.pick(&[0, 0, 1, 3, 3, 3, 4, 5]))
        };
        scanned.push(format!("{wallet}{:014}{outcome:02}", story.sim.serial()));
    }
    scanned.last().unwrap().clone()
}

async fn refund(story: &Story<'_>) {
    let refund = story.sim.draw_refund(PRICE);
    story.ask_for_refund(NUMBER, &refund, false);
    let (name, amount) = refund;
    let mut fields = json!({ "refund_request_no": name, "refund_amount": amount.to_string() });
    let number = channels_number(story).filter(|_| story.sim.chance.one_in(3));
    if let Some(number) = &number {
        fields["sn"] = json!(number);
    }
    let reply = call(story, "refund", fields).await;
    if number.is_some() && result(&reply) == "REFUND_SUCCESS" {
        story.sim.happens("refunds by the channel's number");
    }
    let claim = match result(&reply) {
        "REFUND_SUCCESS" => Claim::RefundSucceeded(name),
        "REFUND_IN_PROGRESS" => Claim::RefundAccepted(name, amount),
        "FAIL" if reply.json["biz_response"]["data"].is_object() => Claim::RefundFailed(name),
        "FAIL" => Claim::RefundDenied(name, amount),
        _ => return,
    };
    reply.says(NUMBER, claim);
}

/// What the phone of a payer of this sale shows.
fn channels_number(story: &Story<'_>) -> Option<String> {
    let (order, books) = (story.orders().pop()?, story.sim.books());
    let paid =
        books.iter().filter(|it| it.is_paid() && it.out_trade_no.starts_with(order.id.as_str()));
    story.sim.chance.recent(&Vec::from_iter(paid.map(|trade| trade.transaction_id.clone())))
}

/// Believes what every reply's `data` says.
async fn call<'a>(story: &Story<'a>, action: &str, mut fields: Value) -> Reply<'a> {
    let terminal = story.sim.chance.pick(&["till1", "till1", "till1", "till2"]);
    fields["client_sn"] = json!(NUMBER);
    fields["operator"] = json!("cashier");
    fields["client_store"] = json!({ "client_sn": "store1" });
    fields["client_terminal"] =
        json!({ "client_sn": terminal, "target": format!("{}/pos", story.merchant.url) });
    let reply = story.call(&format!("/proxy/{action}"), &[story.merchant.api_key()], &fields).await;
    let data = &reply.json["biz_response"]["data"];
    let subject = reply.text("/biz_response/data/subject").to_owned();
    match reply.text("/biz_response/data/order_status") {
        "PAID" | "PARTIAL_REFUNDED" | "REFUNDED" => {
            reply.says(NUMBER, Claim::Paid);
            reply.says(NUMBER, Claim::Charged(subject));
            reply.says(NUMBER, Claim::Returned(PRICE.saturating_sub(fen(&data["net_amount"]))));
        }
        "PAY_CANCELED" | "CANCELED" => reply.says(NUMBER, Claim::Void(subject)),
        _ => {}
    }
    reply
}

fn result<'a>(reply: &'a Reply<'_>) -> &'a str {
    reply.text("/biz_response/result_code")
}
