//! A business system, recharging one account and spending from it.

use feiqian_shared::money::Fen;
use feiqian_shared::world::Random;
use serde_json::{Value, json};

use super::call::{Reply, signed};
use super::{Step, Story, operator};
use crate::evidence::Claim;
use crate::outside::fen;

pub(super) fn account() -> Value {
    json!({ "account_type": "funshion", "account_id": "player" })
}

pub(super) async fn take(story: &Story<'_>, step: Step) {
    let chance = &story.sim.chance;
    match (step, story.id()) {
        (Step::Look, Some(id)) if chance.one_in(2) => look(story, &id).await,
        (Step::Look, _) => {
            let reply = call(story, "balance_query", json!({})).await;
            if reply.text("/return_code") == "SUCCESS" {
                reply.says("", Claim::Balance(fen(&reply.json["balance"])));
            }
        }
        (Step::Stop, _) if chance.one_in(2) => operator::close(story).await,
        (Step::Stop, _) => operator::lock_wallet(story).await,
        (Step::Refund, _) if chance.one_in(3) => operator::refund(story).await,
        (Step::Refund, _) => consume(story).await,
        (_, Some(id)) if !chance.one_in(3) => {
            start(story, "create_pay", json!({ "order_id": id })).await;
        }
        _ => {
            let (kind, price) = chance.pick(&[("recharge", 0), ("recharge_consume", 200)]);
            let order =
                new_order(story, &format!("{}{}", kind.len(), chance.below(2)), kind, price);
            start(story, "create_order_and_pay", order).await;
        }
    }
}

fn new_order(story: &Story<'_>, number: &str, kind: &str, price: u64) -> Value {
    json!({
        "biz_trade_no": format!("wallet{number}"), "type": kind, "consume_fee": price.to_string(),
        "item_name": "gems", "callback_url": format!("{}/wallet", story.merchant.url),
    })
}

async fn start(story: &Story<'_>, service: &str, mut fields: Value) {
    let chance = &story.sim.chance;
    let ways =
        [("WEIXIN", "qr_code"), ("WEIXIN", "app_sdk"), ("ALIPAY", "qr_code"), ("ALIPAY", "url")];
    let (gateway, scene) = chance.pick(&ways);
    (fields["gateway_code"], fields["pay_scene"]) = (json!(gateway), json!(scene));
    fields["payment_fee"] = json!(chance.pick(&["100", "400", "400", "400"]));
    let reply = call(story, service, fields).await;
    story.learn_id(&reply.json["order_id"]);
    if reply.text("/return_code") == "SUCCESS" {
        story.hand_to_payer(&reply.json["data"][scene]);
    }
}

async fn consume(story: &Story<'_>) {
    let price = 50 * (1 + story.sim.chance.below(6));
    let order = new_order(story, &format!("spend{price}"), "consume", price);
    let number = order["biz_trade_no"].as_str().unwrap().to_owned();
    story.merchant.evidence().purchases.push(number.clone());
    let reply = call(story, "create_order", order).await;
    match reply.text("/return_code") {
        "SUCCESS" | "DUPLICATE_BIZ_ORDER" => {
            reply.says(&number, Claim::Placed(Fen::new(price)));
            reply.says(&number, Claim::Consumed(true));
        }
        "CONSUME_ERROR" => reply.says(&number, Claim::CannotSpend(Fen::new(price))),
        _ => {}
    }
}

async fn look(story: &Story<'_>, id: &str) {
    let reply = call(story, "order_query", json!({ "order_id": id })).await;
    match reply.text("/order_status") {
        "finished" => reply.says(id, Claim::Paid),
        "" => {}
        _ => reply.says(id, Claim::Unpaid),
    }
    if let status @ ("success" | "failed") = reply.text("/consume_status") {
        reply.says(id, Claim::Consumed(status == "success"));
    }
}

async fn call<'a>(story: &Story<'a>, service: &str, own: Value) -> Reply<'a> {
    let (client, key) =
        story.merchant.settings.wallet.as_ref().unwrap().clients.first_key_value().unwrap();
    let common = json!({
        "api_service_code": service, "client_code": client, "v": "1.0", "nonce_str": story.sim.nonce(),
    });
    let fields =
        [common, account(), own].into_iter().flat_map(|it| it.as_object().unwrap().clone());
    story.call("/trade/api", &[], &signed(fields.collect(), key.current())).await
}
