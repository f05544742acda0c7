//! A business system, recharging one account and spending from it.

use feiqian_shared::money::Fen;
use feiqian_shared::world::Random;
use serde_json::{Value, json};

use super::call::{Reply, signed};
use super::{Caller, Step, operator};
use crate::evidence::Claim;
use crate::outside::fen;

pub(super) fn account() -> Value {
    json!({ "account_type": "funshion", "account_id": "player" })
}

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    let rng = &caller.sim.rng;
    match (step, caller.id()) {
        (Step::Look, Some(id)) if rng.one_in(2) => look(caller, &id).await,
        (Step::Look, _) => {
            let reply = call(caller, "balance_query", json!({})).await;
            if reply.text("/return_code") == "SUCCESS" {
                reply.record_claim("", Claim::Balance(fen(&reply.json["balance"])));
            }
        }
        (Step::Stop, _) if rng.one_in(2) => operator::close(caller).await,
        (Step::Stop, _) => operator::lock_wallet(caller).await,
        (Step::Refund, _) if rng.one_in(3) => operator::refund(caller).await,
        (Step::Refund, _) => consume(caller).await,
        (_, Some(id)) if !rng.one_in(3) => {
            start(caller, "create_pay", json!({ "order_id": id })).await;
        }
        _ => {
            let (kind, price) = rng.pick(&[("recharge", 0), ("recharge_consume", 200)]);
            let order = new_order(caller, &format!("{}{}", kind.len(), rng.below(2)), kind, price);
            start(caller, "create_order_and_pay", order).await;
        }
    }
}

fn new_order(caller: &Caller<'_>, number: &str, kind: &str, price: u64) -> Value {
    json!({
        "biz_trade_no": format!("wallet{number}"), "type": kind, "consume_fee": price.to_string(),
        "item_name": "gems", "callback_url": format!("{}/wallet", caller.merchant.url),
    })
}

async fn start(caller: &Caller<'_>, service: &str, mut fields: Value) {
    let rng = &caller.sim.rng;
    let ways =
        [("WEIXIN", "qr_code"), ("WEIXIN", "app_sdk"), ("ALIPAY", "qr_code"), ("ALIPAY", "url")];
    let (gateway, scene) = rng.pick(&ways);
    (fields["gateway_code"], fields["pay_scene"]) = (json!(gateway), json!(scene));
    fields["payment_fee"] = json!(rng.pick(&["100", "400", "400", "400"]));
    let reply = call(caller, service, fields).await;
    caller.learn_id(&reply.json["order_id"]);
    if reply.text("/return_code") == "SUCCESS" {
        caller.give_to_payer(&reply.json["data"][scene]);
    }
}

pub(super) async fn consume(caller: &Caller<'_>) {
    let price = 50 * (1 + caller.sim.rng.below(6));
    let order = new_order(caller, &format!("spend{price}"), "consume", price);
    let number = order["biz_trade_no"].as_str().unwrap().to_owned();
    caller.merchant.evidence().purchases.push(number.clone());
    let reply = call(caller, "create_order", order).await;
    match reply.text("/return_code") {
        "SUCCESS" | "DUPLICATE_BIZ_ORDER" => {
            reply.record_claim(&number, Claim::Placed(Fen::new(price)));
            reply.record_claim(&number, Claim::Consumed(true));
        }
        "CONSUME_ERROR" => reply.record_claim(&number, Claim::CannotSpend(Fen::new(price))),
        _ => {}
    }
}

async fn look(caller: &Caller<'_>, id: &str) {
    let reply = call(caller, "order_query", json!({ "order_id": id })).await;
    match reply.text("/order_status") {
        "finished" => reply.record_claim(id, Claim::Paid),
        "" => {}
        _ => reply.record_claim(id, Claim::Unpaid),
    }
    if let status @ ("success" | "failed") = reply.text("/consume_status") {
        reply.record_claim(id, Claim::Consumed(status == "success"));
    }
}

async fn call<'a>(caller: &Caller<'a>, service: &str, own: Value) -> Reply<'a> {
    let (client, key) =
        caller.merchant.settings.wallet.as_ref().unwrap().clients.first_key_value().unwrap();
    let common = json!({
        "api_service_code": service, "client_code": client, "v": "1.0", "nonce_str": caller.sim.nonce(),
    });
    let fields =
        [common, account(), own].into_iter().flat_map(|it| it.as_object().unwrap().clone());
    caller.call("/trade/api", &[], &signed(fields.collect(), key.current())).await
}
