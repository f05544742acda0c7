//! Orders that a merchant's own order service has made.

use serde_json::{Value, json};

use super::check_says;
use crate::changes::apply;
use crate::harness::{Answer, Merchant, System};
use crate::shop::client::{Shop, data};
use crate::wallet::client::{sign, with};

const CODE: &str = "16081311115007778767";

async fn host(system: &System, merchant: &str) -> Merchant {
    let host = system.merchant_server(r#"{"returnCode": 200, "returnMsg": "success"}"#).await;
    apply(system, |it| it["merchants"][merchant]["shop"]["order_host"] = json!(host.url)).await;
    host
}

fn detail(changes: Value) -> Answer {
    let order = json!({
        "id": 946, "orderCode": CODE, "userId": 963_646, "orderFee": 8000, "couponFee": 3000, "payFee": 5000,
        "orderStatus": "WAIT_PAY",
    });
    Answer::ok(format!("\u{feff}{}", json!({ "returnCode": 200, "data": with(order, changes) })))
}

#[tokio::test]
async fn a_hosts_order_is_fetched_paid_reported_and_refunded() {
    let system = System::start().await;
    let (host, shop) = (host(&system, "demo").await, Shop::demo(&system));
    host.answer_next(2, detail(json!({})));
    let launch = shop.start_paying(CODE, "20").await;
    assert_eq!(shop.start_paying(CODE, "20").await, launch);
    assert_eq!(host.received()[0].request.uri().path(), format!("/order/detail/{CODE}"));
    host.answer_next(1, Answer::error());
    assert_eq!(system.pay(launch).await["amount"], 5000);
    system.advance(3600).await;

    let updates = host.received().split_off(2);
    assert_eq!(updates.len(), 2);
    let (request, form) = (&updates[1].request, updates[1].form());
    assert_eq!(request.uri().path(), "/order/update");
    assert_eq!(
        json!(form),
        json!({ "orderCode": CODE, "payChannel": "20", "orderStatus": "PAID", "payFee": "5000" })
    );
    assert_eq!(request.headers()["x-feiqian-sign"], sign(&form, "demo-shop-key"));
    shop.to_pay(json!({ "orderCode": CODE, "payChannel": "10" })).await.expect(409);
    let row = shop.rows("queryOrderinfo.do", json!({ "orderNo": CODE })).await.remove(0);
    assert_eq!([&row["orderNo"], &row["userId"], &row["orderState"]], [CODE, "963646", "1"]);

    host.answer_next(1, Answer::ok(json!({ "returnCode": 200, "data": { "refundPrice": "700" } })));
    assert_eq!(shop.refund(CODE, "R1", None).await["refundAmount"], "700");
    system.advance(25 * 3600).await;
    let result = host.received().pop().unwrap().form();
    assert_eq!([&result["orderCode"], &result["refundResult"]], [CODE, "S"]);
    crate::proofs::check_books(&system).await;
}

#[tokio::test]
async fn nothing_is_stored_unless_the_host_gives_a_payable_order() {
    let system = System::start().await;
    let (host, shop) = (host(&system, "demo").await, Shop::demo(&system));
    let request = json!({ "orderCode": CODE, "payChannel": "10", "price": "50.00" });
    for (answer, status, words) in [
        (Answer::Drop, 502, "no order"),
        (Answer::ok(json!({ "returnCode": 404 })), 404, "no such order"),
        (detail(json!({ "payFee": 50.5 })), 502, "payFee"),
        (detail(json!({ "orderCode": "another" })), 502, "orderCode"),
        (detail(json!({ "orderStatus": "CLOSED" })), 409, "no longer"),
        (detail(json!({ "payFee": 4000 })), 400, "price"),
    ] {
        host.answer_next(1, answer);
        check_says(&shop.to_pay(request.clone()).await.expect(status)["returnMsg"], words);
    }
    let asked = host.received().len();
    shop.to_pay(with(request.clone(), json!({ "sign": "0".repeat(32) }))).await.expect(401);
    shop.to_pay(with(request, json!({ "orderCode": "../refund/price" }))).await.expect(404);
    assert_eq!(
        (host.received().len(), shop.total("queryOrderinfo.do", json!({})).await),
        (asked, 0)
    );
}

#[tokio::test]
async fn a_hosts_order_belongs_to_the_merchant_that_is_named() {
    let system = System::start().await;
    let (host, shop) = (host(&system, "other").await, Shop::other(&system));
    host.answer_always(detail(json!({})));
    let request = json!({ "orderCode": CODE, "payChannel": "10" });
    shop.to_pay(request.clone()).await.expect(404);
    let request = with(request, json!({ "merchant": "other" }));
    data(&shop.to_pay(request.clone()).await);
    assert_eq!(shop.detail(CODE).await["payFee"], 5000);
    system.get(&format!("/order/detail/{CODE}")).bearer("demo-key").await.expect(404);
    host.answer_always(detail(json!({ "payFee": 4000 })));
    check_says(&shop.to_pay(request).await.expect(409)["returnMsg"], "payFee");
}
