//! A merchant's own order service, which prices refunds and is told their results.

use std::sync::Arc;

use feiqian_shared::world::SystemClock;
use serde_json::{Value, json};

use super::client::{Shop, refunded};
use super::{DAY_SECS, HOUR_SECS, check_refused};
use crate::harness::{Answer, Merchant, System};
use crate::wallet::client::{parameters, sign};

fn success(data: Value) -> Answer {
    Answer::ok(json!({ "data": data, "returnCode": 200, "returnMsg": "success" }))
}

/// A system whose shop has an order host, and the code of a paid order.
async fn start() -> (System, Merchant, String) {
    let host = Merchant::start(Arc::new(SystemClock), r#"{"returnCode": 200}"#).await;
    let url = format!("{}/shop/", host.url);
    let setup = System::setup()
        .merchant("demo", move |demo| demo.shop.as_mut().unwrap().order_host = Some(url.clone()));
    let system = setup.start().await;
    let code = Shop::demo(&system).paid_order("ann", "10").await;
    (system, host, code)
}

fn results(host: &Merchant) -> Vec<String> {
    host.received().iter().filter_map(|request| request.form().remove("refundResult")).collect()
}

#[tokio::test]
async fn the_host_prices_a_refund_once_and_is_told_its_result() {
    let (system, host, code) = start().await;
    let (shop, id) = (Shop::demo(&system), "退款 a+b&c");
    host.answer_next(1, success(json!({ "refundId": id, "refundPrice": "1200" })));
    assert_eq!(shop.refund(&code, id, Some(5000)).await["refundAmount"], "1200");
    shop.to_refund(&code, id, Some(5000)).await.ok();
    system.advance(DAY_SECS + HOUR_SECS).await;
    assert_eq!(refunded(&system).await, 1200);

    let [price, result] = &host.received()[..] else { panic!("{:?}", host.received()) };
    for (received, action, notified) in
        [(price, "price", None), (result, "notify_result", Some("S"))]
    {
        let fields =
            parameters(&json!({ "orderCode": code, "refundId": id, "refundResult": notified }));
        let request = &received.request;
        assert_eq!(request.method(), "POST");
        assert_eq!(request.uri().path(), format!("/shop/order/refund/{action}"));
        assert_eq!(request.headers()["x-feiqian-sign"], sign(&fields, "demo-shop-key"));
        assert_eq!(received.form(), fields);
    }
}

#[tokio::test]
async fn no_answer_or_no_price_is_never_a_full_refund() {
    let (system, host, code) = start().await;
    let shop = Shop::demo(&system);
    let answers = [
        (Answer::Drop, 502),
        (Answer::Hang, 502),
        (Answer::error(), 502),
        (Answer::Huge(1 << 20), 502),
        (Answer::Redirect(host.url.clone()), 502),
        (Answer::ok(json!({ "data": { "refundPrice": "1" }, "returnCode": 500 })), 502),
        (success(Value::Null), 502),
        (success(json!({ "refundId": "1" })), 502),
        (success(json!({ "refundPrice": "0" })), 502),
        (success(json!({ "refundPrice": "12.5" })), 502),
        (success(json!({ "refundId": "2", "refundPrice": 1 })), 502),
        (success(json!({ "refundPrice": 5001 })), 409),
    ];
    for (answer, status) in &answers {
        host.answer_next(1, answer.clone());
        check_refused(&shop.to_refund(&code, "1", None).await, *status, "");
    }
    check_refused(&shop.to_refund(&shop.order("ann").await, "1", None).await, 409, "not paid");
    assert_eq!(host.received().len(), answers.len());
    assert_eq!(shop.total("queryRefundInfo", json!({})).await, 0);
}

#[tokio::test]
async fn a_refund_that_was_not_made_frees_its_amount_and_reports_f() {
    let (system, host, code) = start().await;
    let shop = Shop::demo(&system);
    host.answer_always(success(json!({ "refundPrice": 5000 })));
    shop.refund(&code, "1", None).await;
    check_refused(&shop.to_refund(&code, "2", None).await, 409, "only 0 fen");
    system.fault("alipay", "refund", "refuse", 1).await;
    system.advance(DAY_SECS + 60).await;

    let failed = shop.rows("queryRefundInfo", json!({ "refundState": "9" })).await.remove(0);
    assert_eq!([&failed["refundStateName"], &failed["refundSumAmount"]], ["退款失败", "0"]);
    assert_eq!(failed["refundCompleteTime"], Value::Null);
    assert_eq!(shop.detail(&code).await["orderStatus"], "PAID");
    assert_eq!((results(&host), refunded(&system).await), (vec!["F".into()], 0));

    shop.refund(&code, "2", None).await;
    system.advance(DAY_SECS + 60).await;
    assert_eq!((results(&host).concat(), refunded(&system).await), ("FS".into(), 5000));
}

#[tokio::test]
async fn a_host_that_is_down_gets_the_result_when_it_is_back() {
    let (system, host, code) = start().await;
    let shop = Shop::demo(&system);
    host.answer_next(1, success(json!({ "refundPrice": 5000 })));
    shop.refund(&code, "1", None).await;
    host.answer_next(1, Answer::ok(json!({ "returnCode": 500, "returnMsg": "success" })));
    host.answer_always(Answer::Drop);
    system.advance(DAY_SECS + HOUR_SECS).await;
    shop.to_refund(&code, "1", None).await.ok();
    assert_eq!(refunded(&system).await, 5000);

    let missed = results(&host).len();
    assert!(missed > 1);
    host.answer_always(success(Value::Null));
    system.advance(3 * DAY_SECS).await;
    assert_eq!(results(&host), vec!["S"; missed + 1]);
}
