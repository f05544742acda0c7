//! A device, ordering the same thing again and again.

use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::Reply;
use super::{Caller, Step, operator};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "kiosk1";
const PRICE: Fen = Fen::new(1500);

pub(super) async fn take(caller: &Caller<'_>, step: Step) {
    match (step, caller.id()) {
        (Step::Refund, _) => operator::refund(caller).await,
        (Step::Look, Some(id)) => {
            let target = format!("/api/pay/wx/query?orderid={id}");
            let reply = caller.call(&target, &[caller.merchant.api_key()], &Value::Null).await;
            record_claims(&reply);
            if reply.status == 200 {
                reply.record_claim(NUMBER, Claim::Returned(fen(&reply.json["payRefundFee"])));
            }
        }
        (Step::Stop, Some(id)) => {
            let body = json!({ "id": "", "orderId": id, "robotUid": "robot", "robotModel": "m" });
            record_claims(
                &caller.call("/api/pay/wx/close", &[caller.merchant.api_key()], &body).await,
            );
        }
        _ => order(caller).await,
    }
}

async fn order(caller: &Caller<'_>) {
    let body = json!({
        "id": "", "orderPseudoNo": NUMBER, "orderTime": caller.sim.now().rfc3339(),
        "orderList": [{ "itemId": "ZHY00001", "itemQty": 1 }], "orderDesc": "", "payMethod": "NATIVE",
        "robotUid": "robot", "robotModel": "m", "venderCode": "ZHY", "venderUser": "",
    });
    let reply = caller.call("/api/pay/wx/order", &[caller.merchant.api_key()], &body).await;
    caller.learn_id(&reply.json["orderId"]);
    if reply.status == 200 {
        reply.record_claim(NUMBER, Claim::Placed(PRICE));
        caller.give_to_payer(&reply.json["codeUrl"]);
    }
}

fn record_claims(reply: &Reply<'_>) {
    match reply.text("/payStatus") {
        "SUCCESS" => reply.record_claim(NUMBER, Claim::Paid),
        "CLOSE" => reply.record_claim(NUMBER, Claim::Closed),
        "" => {}
        _ => reply.record_claim(NUMBER, Claim::Unpaid),
    }
}
