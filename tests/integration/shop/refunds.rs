//! A refund's amount, its four states and its repeats.

use futures_util::future::join_all;
use serde_json::json;

use super::client::{Shop, data, refund_calls, refunded};
use super::{DAY_SECS, check_refused};
use crate::harness::System;

#[tokio::test]
async fn a_refund_waits_is_sent_and_completes() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "20").await;
    let waiting = shop.refund(&code, "0001", None).await;
    let expected = json!({
        "refundOrderNo": waiting["refundOrderNo"], "gatewaySerialNo": waiting["refundOrderNo"],
        "refundId": "0001", "orderNo": code, "userId": "ann", "refundAmount": "5000",
        "payAmount": "5000", "refundSumAmount": "0", "refundChannelName": "微信支付",
        "refundState": "0", "refundStateName": "待退款", "operation": "normal",
        "refundApplyTime": waiting["refundApplyTime"], "refundSendTime": null,
        "refundCompleteTime": null,
    });
    assert_eq!(waiting, expected);
    assert_eq!(shop.detail(&code).await["orderStatus"], "REFUNDING");

    system.fault("wechat", "refund", "lose_reply", 1).await;
    system.advance(DAY_SECS + 1).await;
    let sent = shop.refund_row(&code, "0001").await;
    assert_eq!(sent["refundStateName"], "退款中");
    assert!(sent["refundSendTime"].is_string() && sent["refundCompleteTime"].is_null(), "{sent}");

    system.advance(120).await;
    let done = shop.refund_row(&code, "0001").await;
    assert_eq!([&done["refundStateName"], &done["refundSumAmount"]], ["退款完成", "5000"]);
    assert!(done["refundCompleteTime"].as_str() > done["refundSendTime"].as_str(), "{done}");
    assert_eq!(shop.detail(&code).await["orderStatus"], "REFUNDED");
    assert_eq!(system.trades().await[0]["refunds"][0]["number"], done["gatewaySerialNo"]);
    assert_eq!((refund_calls(&system).await, refunded(&system).await), (1, 5000));
}

#[tokio::test]
async fn the_same_refund_id_is_one_refund() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "10").await;
    for reply in
        join_all((0..8).map(|_| shop.to_refund(&code, "1", Some(1000)).into_future())).await
    {
        reply.ok();
    }
    check_refused(&shop.to_refund(&code, "1", Some(1001)).await, 409, "other contents");
    system.advance(DAY_SECS + 60).await;
    shop.to_refund(&code, "1", None).await.ok();
    system.advance(DAY_SECS + 60).await;
    assert_eq!(shop.total("queryRefundInfo", json!({})).await, 1);
    assert_eq!(refunded(&system).await, 1000);
    let order = shop.detail(&code).await;
    assert_eq!((&order["orderStatus"], &order["refundedFee"]), (&json!("PAID"), &json!(1000)));
}

#[tokio::test]
async fn waiting_refunds_count_against_the_payment() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "20").await;
    let racing = ["a", "b"].map(|id| shop.to_refund(&code, id, Some(3000)).into_future());
    let mut statuses: Vec<u16> = join_all(racing).await.iter().map(|it| it.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 409]);
    assert_eq!(shop.refund(&code, "rest", None).await["refundAmount"], "2000");
    check_refused(&shop.to_refund(&code, "more", None).await, 409, "only 0 fen");
    system.advance(DAY_SECS + 300).await;
    assert_eq!((refund_calls(&system).await, refunded(&system).await), (2, 5000));
}

#[tokio::test]
async fn a_bad_request_for_a_refund_reserves_nothing() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let (code, unpaid) = (shop.paid_order("ann", "10").await, shop.order("ann").await);
    for (order, id, price, status, naming) in [
        (&code, "", "1", 400, "refundId"),
        (&code, "1", "0", 400, "refundPrice"),
        (&code, "1", "1.5", 400, "refundPrice"),
        (&code, "1", "-1", 400, "refundPrice"),
        (&code, "1", "5001", 409, "only 5000 fen"),
        (&unpaid, "1", "1", 409, "not paid"),
    ] {
        let fields = json!({ "orderCode": order, "refundId": id, "refundPrice": price });
        check_refused(&shop.post("/refund/toRefund.do", fields).await, status, naming);
    }
    assert_eq!(shop.total("queryRefundInfo", json!({})).await, 0);
}

#[tokio::test]
async fn the_built_in_order_service_prices_refunds_and_confirms_only_true_results() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "10").await;
    let asked = json!({ "refundId": "0001", "refundPrice": "1", "refundReason": "课程取消" });
    shop.post(&format!("/refund/toRefund.do?orderCode={code}"), asked.clone()).await.ok();
    let price =
        |id: &str| shop.post("/order/refund/price", json!({ "orderCode": code, "refundId": id }));
    assert_eq!(data(&price("0001").await), asked);
    assert_eq!(data(&price("0002").await)["refundPrice"], "4999");

    let tell = |id: &str, result: &str| {
        let fields = json!({ "orderCode": code, "refundId": id, "refundResult": result });
        shop.post("/order/refund/notify_result", fields)
    };
    for result in ["S", "F"] {
        check_refused(&tell("0001", result).await, 409, "refundResult");
    }
    check_refused(&tell("0001", "X").await, 400, "refundResult");
    check_refused(&tell("0002", "S").await, 404, "no such refund");
    system.advance(DAY_SECS + 60).await;
    tell("0001", "S").await.ok();
    check_refused(&tell("0001", "F").await, 409, "refundResult");
    assert_eq!(refunded(&system).await, 1);
}
