//! Which refunds are accepted, and what the app is told of them.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::app::client::{DEMO, data, text};
use crate::app::fixture::{AppFixture, WALLETS, check_fields, check_refusal};

#[tokio::test]
async fn partial_refunds_add_up_to_the_payment_and_no_further() {
    for (_, pay_type) in WALLETS {
        let fixture = AppFixture::start().await;
        fixture.paid_order("A1", pay_type).await;
        let order_id = text(&fixture.query("A1").await["unionOrderID"]);
        for (place, (fee, total)) in [(30, 30), (30, 60), (40, 100)].into_iter().enumerate() {
            let id = fixture.refunding("A1", &format!("R{place}"), fee).await;
            fixture.advance(120).await;
            let expected = json!({
                "orderRefundId": format!("r_{order_id}_{place}"), "orderId": order_id,
                "appOrderNo": "A1", "appOrderRefundNo": format!("A1-R{place}"), "applyFee": fee,
                "passFee": fee, "thirdMsg": "OK", "thirdCode": null, "refundStatus": 0,
            });
            assert_eq!(fixture.refund_query(&id).await, expected);
            let fields = format!("status=0&orderFee=100&refundFee={fee}&totalRefundFee={total}");
            check_fields(&fixture.notified("REFUND").await[place], &fields);
            check_refusal(&fixture.refund("A1", "more", 101 - total).await, 4301, "fen");
        }
        assert_eq!(fixture.trade().await["refunded"], 100);
        assert_eq!(
            (fixture.notified("PAY").await.len(), fixture.notified("REFUND").await.len()),
            (1, 3)
        );
        let order = fixture.query("A1").await;
        assert_eq!([&order["status"], &order["totalRefundFee"]], [0, 100]);
    }
}

#[tokio::test]
async fn of_simultaneous_refunds_of_60_on_100_one_is_accepted() {
    let fixture = AppFixture::start().await;
    for (_, pay_type) in WALLETS {
        fixture.paid_order(pay_type, pay_type).await;
        let replies =
            join_all(["R1", "R2", "R3", "R4"].map(|it| fixture.refund(pay_type, it, 60))).await;
        let mut statuses: Vec<u64> =
            replies.iter().map(|it| it.ok()["status"].as_u64().unwrap()).collect();
        statuses.sort_unstable();
        assert!(matches!(statuses[..], [0, 4300..=4301, _, ..=4301]), "{statuses:?}");
        fixture.advance(300).await;
        assert_eq!(fixture.trade().await["refunded"], 60);
    }
}

#[tokio::test]
async fn the_same_refund_many_times_at_once_is_one_refund() {
    let fixture = AppFixture::start().await;
    for (_, pay_type) in WALLETS {
        fixture.paid_order(pay_type, pay_type).await;
        let ids = join_all((0..5).map(|_| fixture.refunding(pay_type, "R1", 30))).await;
        fixture.advance(300).await;
        let late = fixture.refunding(pay_type, "R1", 30).await;
        assert!(ids.iter().all(|id| *id == late));
        check_refusal(&fixture.refund(pay_type, "R1", 31).await, 4005, "other contents");
        assert_eq!(fixture.trade().await["refunded"], 30);
    }
}

#[tokio::test]
async fn refunds_stop_at_what_the_payer_spent_unless_that_is_unknown() {
    let fixture = AppFixture::start().await;
    for (_, pay_type) in WALLETS {
        for (coupon, cap) in [(10, 90), (100, 100)] {
            let number = format!("{pay_type}{coupon}");
            fixture
                .pay_with(fixture.order(&number, pay_type).await, json!({ "coupon": coupon }))
                .await;
            check_refusal(
                &fixture.refund(&number, "R1", cap + 1).await,
                4301,
                &format!("{cap} fen"),
            );
            fixture.refunding(&number, "R1", cap).await;
            fixture.advance(60).await;
            assert_eq!(fixture.trade().await["refunded"], cap);
        }
    }
}

#[tokio::test]
async fn the_next_refund_waits_out_the_channels_spacing() {
    let fixture = AppFixture::start().await;
    for ((channel, pay_type), settle_secs, gap_ms) in
        [(WALLETS[0], 21, 60_000), (WALLETS[1], 0, 3_000)]
    {
        fixture.paid_order(pay_type, pay_type).await;
        fixture.refunding(pay_type, "R1", 10).await;
        fixture.advance(settle_secs).await;
        let second = fixture.refunding(pay_type, "R2", 10).await;
        fixture.advance(120).await;
        assert_eq!(fixture.refund_query(&second).await["refundStatus"], 0);
        let trade = fixture.trade().await;
        let accepted_ms =
            |place: usize| trade["refunds"][place]["accepted_at_ms"].as_i64().unwrap();
        assert!(accepted_ms(1) - accepted_ms(0) >= gap_ms);
        assert_eq!(fixture.inspect("calls").await[channel]["refund"], 2, "one was sent too soon");
    }
}

#[tokio::test]
async fn the_payment_path_takes_refunds_and_the_number_defaults_to_the_orders() {
    let fixture = AppFixture::start().await;
    fixture.paid_order("A1", "WechatSDK").await;
    let requested = data(&DEMO.dopay(&fixture, &json!({ "appOrderNo": "A1", "fee": "1" })).await);
    let id = format!("r_{}_0", fixture.stored("A1").await.id);
    let msg = "退款申请成功，请调用查询退款获取退款结果";
    assert_eq!(requested, json!({ "reslutQueryId": id, "refundStatus": 1, "msg": msg }));
    let found = data(&DEMO.keyed(fixture.post(&format!("/api/v1/refundQuery/{id}"))).await);
    assert_eq!(found["appOrderRefundNo"], "A1");
    assert_eq!([&found["applyFee"], &found["passFee"], &found["refundStatus"]], [1, 0, 1]);
    check_refusal(&fixture.refund("A1", "R2", 1).await, 4300, "in progress");
    for unknown in [id.replace("_0", "_1"), id.replace("r_", "x_"), "r_1_0".into(), "r".into()] {
        check_refusal(&DEMO.refund_query(&fixture, &json!(unknown)).await, 4320, "no such refund");
    }
}

#[tokio::test]
async fn a_refund_that_cannot_be_is_refused_and_reaches_no_channel() {
    let fixture = AppFixture::start().await;
    fixture.paid_order("A1", "AlipaySDK").await;
    fixture.order("unpaid", "AlipaySDK").await;
    for (field, value, status, words) in [
        ("appOrderNo", json!("unpaid"), 4302, "not paid"),
        ("appOrderNo", json!("unknown"), 4020, "no such order"),
        ("appOrderNo", Value::Null, 4003, "appOrderNo"),
        ("appOrderRefundNo", json!("r".repeat(31)), 4003, "appOrderRefundNo"),
        ("remark", json!("长".repeat(51)), 4003, "remark"),
        ("fee", Value::Null, 4003, "fee"),
        ("fee", json!(0), 4003, "fee"),
        ("fee", json!(-1), 4003, "fee"),
        ("fee", json!(0.5), 4003, "fee"),
    ] {
        let mut body = json!({ "appOrderNo": "A1", "fee": 1 });
        body[field] = value;
        check_refusal(&DEMO.keyed(fixture.post("/api/v1/refund")).json(&body).await, status, words);
    }
    assert!(fixture.stored("A1").await.refunds.is_empty());
    assert_eq!(fixture.inspect("calls").await["alipay"]["refund"], 0);
}

#[tokio::test]
async fn a_refund_number_belongs_to_the_first_order_that_is_refunded_under_it() {
    let fixture = AppFixture::start().await;
    for number in ["1", "2"] {
        fixture.paid_order(number, "AlipaySDK").await;
    }
    check_refusal(&DEMO.refund(&fixture, "2", "shared", 1_000_000).await, 4301, "");
    data(&DEMO.refund(&fixture, "1", "shared", 10).await);
    check_refusal(&DEMO.refund(&fixture, "2", "shared", 10).await, 4005, "");
}
