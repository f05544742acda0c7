//! A device, ordering the same thing again and again.

use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::call::Reply;
use super::{Step, Story, operator};
use crate::evidence::Claim;
use crate::outside::fen;

const NUMBER: &str = "kiosk1";
const PRICE: Fen = Fen::new(1500);

pub(super) async fn take(story: &Story<'_>, step: Step) {
    match (step, story.id()) {
        (Step::Refund, _) => operator::refund(story).await,
        (Step::Look, Some(id)) => {
            let target = format!("/api/pay/wx/query?orderid={id}");
            let reply = story.call(&target, &[story.merchant.api_key()], &Value::Null).await;
            believe(&reply);
            if reply.status == 200 {
                reply.says(NUMBER, Claim::Returned(fen(&reply.json["payRefundFee"])));
            }
        }
        (Step::Stop, Some(id)) => {
            let body = json!({ "id": "", "orderId": id, "robotUid": "robot", "robotModel": "m" });
            believe(&story.call("/api/pay/wx/close", &[story.merchant.api_key()], &body).await);
        }
        _ => order(story).await,
    }
}

async fn order(story: &Story<'_>) {
    let body = json!({
        "id": "", "orderPseudoNo": NUMBER, "orderTime": story.sim.now().rfc3339(),
        "orderList": [{ "itemId": "ZHY00001", "itemQty": 1 }], "orderDesc": "", "payMethod": "NATIVE",
        "robotUid": "robot", "robotModel": "m", "venderCode": "ZHY", "venderUser": "",
    });
    let reply = story.call("/api/pay/wx/order", &[story.merchant.api_key()], &body).await;
    story.learn_id(&reply.json["orderId"]);
    if reply.status == 200 {
        reply.says(NUMBER, Claim::Placed(PRICE));
        story.hand_to_payer(&reply.json["codeUrl"]);
    }
}

fn believe(reply: &Reply<'_>) {
    match reply.text("/payStatus") {
        "SUCCESS" => reply.says(NUMBER, Claim::Paid),
        "CLOSE" => reply.says(NUMBER, Claim::Closed),
        "" => {}
        _ => reply.says(NUMBER, Claim::Unpaid),
    }
}
