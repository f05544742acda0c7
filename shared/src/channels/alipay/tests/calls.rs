//! Calls to the gateway, and the links that payers take to it.

use super::super::envelope::Envelope;
use super::*;

const BARCODE: &str = "281234567890123456";

fn order(method: &str, content: Value) -> Value {
    let base = json!({
        "out_trade_no": NUMBER, "total_amount": "1.00", "subject": "绿茶",
        "time_expire": "2026-02-01 00:45:00", "product_code": "FACE_TO_FACE_PAYMENT",
    });
    json!({
        "app_id": APP_ID, "method": method, "format": "JSON", "charset": "utf-8",
        "sign_type": "RSA2", "timestamp": "2026-02-01 00:30:00", "version": "1.0",
        "notify_url": NOTIFY_URL, "biz_content": with(base, content),
    })
}

#[test]
fn the_published_reply_verifies_with_its_slashes_escaped() {
    let vector = Vector::named("alipay reply");
    let Vector { message, signature, .. } = &vector;
    let body =
        format!(r#"{{ "sign":"{signature}", "alipay_trade_precreate_response": {message} }}"#);
    let envelope = Envelope::open("alipay.trade.precreate", body.as_bytes()).unwrap();
    assert!(vector.key().verify(envelope.node, &envelope.sign.unwrap()));
    let code = envelope.fields.get("qr_code");
    assert_eq!(code, Some("https://qr.alipay.com/bax07651xvtprxfkmxyf00a9"));
}

#[tokio::test]
async fn a_qr_code_is_ordered_alike_every_time() {
    let fixture = Fixture::with(json!({ "qr_product_code": "QR_CODE_OFFLINE" }));
    let trade = Trade { subject: "a+b/c=d&e 100%😀".into(), ..alipay_trade(Scene::Qr) };
    let content = json!({ "product_code": "QR_CODE_OFFLINE", "subject": "a+b c d e 100%" });
    let created = success(json!({ "qr_code": "https://qr.example/1" }));
    for timestamp in ["2026-02-01 00:30:00", "2026-02-01 00:31:00"] {
        let launch = fixture.answering("precreate", &created).create(&trade).await;
        assert_eq!(launch, Ok(Launch::QrCode("https://qr.example/1".into())));
        let order = order("alipay.trade.precreate", content.clone());
        assert_eq!(fixture.sent(), with(order, json!({ "timestamp": timestamp })));
        fixture.script.advance(Duration::from_mins(1));
    }
}

#[tokio::test]
async fn links_and_order_strings_are_signed_without_a_call() {
    let fixture = Fixture::new();
    let wap = json!({ "product_code": "QUICK_WAP_WAY", "quit_url": "https://shop.example/quit" });
    let page = json!({ "product_code": "FAST_INSTANT_TRADE_PAY" });
    for (scene, order) in [
        (Scene::MobileWeb, order("alipay.trade.wap.pay", wap)),
        (Scene::DesktopWeb, order("alipay.trade.page.pay", page)),
    ] {
        let Ok(Launch::Redirect(url)) = fixture.alipay.create(&alipay_trade(scene)).await else {
            panic!("not a redirect");
        };
        let query = url.strip_prefix("http://127.0.0.1:1/gateway.do?").unwrap();
        let back = json!({ "return_url": "https://shop.example/done?a=1&b=2" });
        assert_eq!(verified(query), with(order, back));
    }
    let Ok(Launch::OrderString(query)) = fixture.alipay.create(&alipay_trade(Scene::App)).await
    else {
        panic!("not an order string");
    };
    let app = json!({ "product_code": "QUICK_MSECURITY_PAY" });
    assert_eq!(verified(&query), order("alipay.trade.app.pay", app));

    let in_wallet = alipay_trade(Scene::InWallet { payer_id: "1".into() });
    assert_eq!(class(fixture.alipay.create(&in_wallet).await), Refused(RefusalKind::Other));
    assert_eq!(fixture.script.sent().len(), 0);
}

#[tokio::test]
async fn a_charge_is_paid_waiting_refused_or_unknown() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Barcode));
    let business = |sub_code| failure("40004", sub_code);
    for (node, expected) in [
        (success(payment(json!({ "trade_status": null }))), Done(TradeState::Paid(receipt()))),
        (success(json!({ "code": "10003" })), Done(TradeState::Waiting)),
        (business("ACQ.PAYMENT_AUTH_CODE_INVALID"), Refused(RefusalKind::InvalidBarcode)),
        (business("ACQ.BUYER_BALANCE_NOT_ENOUGH"), Refused(RefusalKind::InsufficientFunds)),
        (business("ACQ.ACCESS_FORBIDDEN"), Refused(RefusalKind::Credentials)),
        (failure("40002", "isv.invalid-signature"), Refused(RefusalKind::Credentials)),
        (business("ACQ.SYSTEM_ERROR"), Unknown),
        (business("ACQ.TRADE_HAS_SUCCESS"), Unknown),
        (business("ACQ.CONTEXT_INCONSISTENT"), Unknown),
        (business("ACQ.NEVER_HEARD_OF"), Unknown),
        (failure("20000", "ACQ.PAYMENT_FAIL"), Unknown),
        (failure("40005", "ACQ.PAYMENT_FAIL"), Unknown),
        (with(business("ACQ.PAYMENT_FAIL"), json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
    ] {
        let outcome = fixture.answering("pay", &node).charge(&trade, BARCODE).await;
        assert_eq!(class(outcome), expected, "{node}");
    }
    let content =
        json!({ "scene": "bar_code", "auth_code": BARCODE, "time_expire": "2026-02-01 00:32:45" });
    assert_eq!(fixture.sent(), order("alipay.trade.pay", content));
}

#[tokio::test]
async fn a_query_gives_the_state_of_the_trade_asked_about() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let found = |changes| success(payment(changes));
    let paid = |receipt| Done(TradeState::Paid(receipt));
    let absent = failure("40004", "ACQ.TRADE_NOT_EXIST");
    for (node, expected) in [
        (found(json!({ "gmt_payment": null, "send_pay_date": start().plain() })), paid(receipt())),
        (found(json!({ "trade_status": "TRADE_FINISHED" })), paid(receipt())),
        (
            found(json!({ "buyer_pay_amount": "0.00", "receipt_amount": "0.00" })),
            paid(Receipt { cash: None, settled: None, ..receipt() }),
        ),
        (
            found(json!({ "total_amount": 19.9 })),
            paid(Receipt { total: Fen::new(1990), ..receipt() }),
        ),
        (found(json!({ "trade_status": "WAIT_BUYER_PAY" })), Done(TradeState::Waiting)),
        (found(json!({ "trade_status": "TRADE_CLOSED" })), Done(TradeState::Closed(None))),
        (found(json!({ "trade_status": "TRADE_PENDING" })), Unknown),
        (found(json!({ "total_amount": "1.005" })), Unknown),
        (found(json!({ "total_amount": "1e2" })), Unknown),
        (found(json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (with(absent.clone(), json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (absent, Done(TradeState::Absent)),
    ] {
        assert_eq!(
            class(fixture.answering("query", &node).query(&trade).await),
            expected,
            "{node}"
        );
    }
}

#[tokio::test]
async fn a_reply_that_alipay_did_not_sign_proves_nothing() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let all_done = success(payment(json!({ "fund_change": "Y", "qr_code": "x" })));
    let refusal = failure("40002", "isv.invalid-app-id");
    for node in [all_done, failure("40004", "ACQ.TRADE_NOT_EXIST"), refusal] {
        let node = node.to_string().into_bytes();
        for rest in ["", ",\"sign\":\"\"", &sign_member(&NEXT, &node)] {
            let (reply, refund) = (|method| fixture.reply(method, &node, rest), refund(&trade));
            assert_eq!(class(reply("query").query(&trade).await), Unknown);
            assert_eq!(class(reply("pay").charge(&trade, BARCODE).await), Unknown);
            assert_eq!(class(reply("close").stop(&trade).await), Unknown);
            assert_eq!(class(reply("refund").refund(&refund).await), Unknown);
            assert_eq!(class(reply("fastpay_refund_query").query_refund(&refund).await), Unknown);
            assert!(reply("precreate").create(&trade).await.is_err());
        }
    }
}

#[tokio::test]
async fn an_unsigned_gateway_error_refuses_a_create() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let error = json!({ "error_response": failure("40002", "isv.invalid-app-id") });
    for (status, body, expected) in [
        (200, error.to_string(), Refused(RefusalKind::Credentials)),
        (200, with(error.clone(), json!({ "sign": "AAAA" })).to_string(), Unknown),
        (503, error.to_string(), Unknown),
        (200, "<html>".into(), Unknown),
    ] {
        fixture.script.answer(response(status, body));
        assert_eq!(class(fixture.alipay.create(&trade).await), expected);
    }
}

#[tokio::test]
async fn a_gbk_reply_is_verified_as_bytes_even_where_they_look_like_json() {
    let fixture = Fixture::new();
    // The last three characters end in the bytes of `{`, `}` and `\`.
    let node = b"{\"code\":\"40004\",\"sub_code\":\"ACQ.ACCESS_FORBIDDEN\",\
        \"sub_msg\":\"\xB2\xE2\xCA\xD4\x81\x7B\x81\x7D\x81\x5C\"}";
    let alipay = fixture.reply("query", node, &sign_member(&CHANNEL, node));
    let error = alipay.query(&alipay_trade(Scene::Qr)).await.unwrap_err();
    assert_eq!(
        error,
        wire::refused(RefusalKind::Credentials, "ACQ.ACCESS_FORBIDDEN", "测试亄亇乗")
    );
}

#[tokio::test]
async fn a_barcode_is_cancelled_and_any_other_trade_is_closed() {
    let fixture = Fixture::new();
    let closed = || Done(TradeState::Closed(None));
    let business = |sub_code| failure("40004", sub_code);
    let status = |status| Some(success(payment(json!({ "trade_status": status }))));
    let too_late = || business("ACQ.TRADE_STATUS_ERROR");
    let absent = || business("ACQ.TRADE_NOT_EXIST");
    for (method, node, queried, expected) in [
        ("close", success(json!({})), None, closed()),
        ("close", success(json!({ "out_trade_no": OTHER_NUMBER })), None, Unknown),
        ("close", absent(), None, Done(TradeState::Absent)),
        ("close", too_late(), status("TRADE_CLOSED"), closed()),
        ("close", too_late(), status("TRADE_SUCCESS"), Done(TradeState::Paid(receipt()))),
        ("close", too_late(), status("WAIT_BUYER_PAY"), Unknown),
        ("cancel", success(json!({ "retry_flag": "N", "action": "close" })), None, closed()),
        ("cancel", success(json!({ "retry_flag": "N", "action": "refund" })), None, closed()),
        ("cancel", success(json!({ "retry_flag": "Y", "action": "close" })), None, Unknown),
        ("cancel", success(json!({ "retry_flag": "N" })), Some(absent()), Done(TradeState::Absent)),
        ("cancel", success(json!({ "retry_flag": "N" })), status("TRADE_CLOSED"), closed()),
        ("cancel", success(json!({ "retry_flag": "N" })), status("WAIT_BUYER_PAY"), Unknown),
        ("cancel", business("AQC.SYSTEM_ERROR"), None, Unknown),
        ("cancel", business("ACQ.TRADE_CANCEL_TIME_OUT"), None, Refused(RefusalKind::Other)),
    ] {
        fixture.answering(method, &node);
        if let Some(queried) = &queried {
            fixture.answering("query", queried);
        }
        let trade = alipay_trade(if method == "cancel" { Scene::Barcode } else { Scene::Qr });
        assert_eq!(class(fixture.alipay.stop(&trade).await), expected, "{node}");
        assert_eq!(fixture.script.sent().len(), 1 + usize::from(queried.is_some()));
    }
}

#[tokio::test]
async fn a_refund_succeeds_only_if_money_moved() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let moved = success(json!({ "fund_change": "Y", "gmt_refund_pay": start().plain() }));
    for (node, expected) in [
        (with(moved.clone(), json!({ "fund_change": "N" })), Unknown),
        (with(moved.clone(), json!({ "fund_change": null })), Unknown),
        (with(moved.clone(), json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (moved, Done(refunded())),
        (failure("40004", "ACQ.SELLER_BALANCE_NOT_ENOUGH"), Refused(RefusalKind::MerchantBalance)),
        (failure("40004", "ACQ.REASON_TRADE_REFUND_FEE_ERR"), Refused(RefusalKind::Other)),
        (failure("40004", "ACQ.PAYMENT_FAIL"), Unknown),
        (failure("20000", "isv.invalid-signature"), Unknown),
    ] {
        let outcome = fixture.answering("refund", &node).refund(&refund(&trade)).await;
        assert_eq!(class(outcome), expected, "{node}");
    }
    let content = json!({
        "out_trade_no": NUMBER, "out_request_no": REFUND_NUMBER, "refund_amount": "0.30",
        "refund_reason": "缺货",
    });
    assert_eq!(fixture.sent()["biz_content"], content);
}

#[tokio::test]
async fn a_refund_that_meets_another_state_is_refused_only_once_both_queries_are_answered() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let found = |amount| {
        success(json!({
            "refund_status": "REFUND_SUCCESS", "out_request_no": REFUND_NUMBER,
            "refund_amount": amount, "gmt_refund_pay": start().plain(),
        }))
    };
    let (empty, down) = (|| success(json!({})), || failure("40004", "ACQ.SYSTEM_ERROR"));
    let closed = success(payment(json!({ "trade_status": "TRADE_CLOSED" })));
    for (of_refund, of_trade, expected) in [
        (found("0.30"), None, Done(refunded())),
        (found("0.31"), None, Done(RefundProgress::OtherAmount(Fen::new(31)))),
        (down(), None, Unknown),
        (failure("40002", "isv.invalid-signature"), None, Unknown),
        (empty(), Some(down()), Unknown),
        (empty(), Some(closed), Refused(RefusalKind::Other)),
    ] {
        fixture.answering("refund", &failure("40004", "ACQ.TRADE_HAS_CLOSE"));
        fixture.answering("fastpay_refund_query", &of_refund);
        if let Some(node) = &of_trade {
            fixture.answering("query", node);
        }
        assert_eq!(class(fixture.alipay.refund(&refund(&trade)).await), expected, "{of_refund}");
    }
}

#[tokio::test]
async fn a_qr_code_whose_number_is_in_use_is_refused_unless_a_payer_may_have_it() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let status = |status| success(payment(json!({ "trade_status": status })));
    for (queried, expected) in [
        (status("TRADE_CLOSED"), Refused(RefusalKind::Other)),
        (status("TRADE_SUCCESS"), Unknown),
        (status("WAIT_BUYER_PAY"), Unknown),
        (failure("40004", "ACQ.INVALID_PARAMETER"), Unknown),
    ] {
        fixture.answering("precreate", &failure("40004", "ACQ.CONTEXT_INCONSISTENT"));
        let outcome = fixture.answering("query", &queried).create(&trade).await;
        assert_eq!(class(outcome), expected, "{queried}");
    }
}

#[tokio::test]
async fn a_refund_query_goes_by_our_number_and_amount_with_or_without_a_status() {
    let (fixture, trade) = (Fixture::new(), alipay_trade(Scene::Qr));
    let done = success(json!({
        "refund_status": "REFUND_SUCCESS", "out_request_no": REFUND_NUMBER,
        "refund_amount": "0.30", "gmt_refund_pay": start().plain(),
    }));
    for (node, expected) in [
        (json!({ "code": "10000", "msg": "Success" }), Done(RefundProgress::Absent)),
        (failure("40004", "TRADE_NOT_EXIST"), Done(RefundProgress::Absent)),
        (success(json!({ "out_request_no": "1" })), Unknown),
        (with(done.clone(), json!({ "out_request_no": "1" })), Unknown),
        (
            with(done.clone(), json!({ "refund_amount": "0.31" })),
            Done(RefundProgress::OtherAmount(Fen::new(31))),
        ),
        (with(done.clone(), json!({ "refund_status": "REFUND_PROCESSING" })), Unknown),
        (with(done.clone(), json!({ "refund_status": null })), Done(refunded())),
        (with(done.clone(), json!({ "refund_status": null, "refund_amount": "0.31" })), Unknown),
        (with(done.clone(), json!({ "refund_status": null, "refund_amount": "x" })), Unknown),
        (with(done.clone(), json!({ "refund_status": null, "out_request_no": null })), Unknown),
        (with(done.clone(), json!({ "refund_status": null, "out_request_no": "1" })), Unknown),
        (
            with(done.clone(), json!({ "refund_status": null, "refund_amount": "0.00" })),
            Done(RefundProgress::Absent),
        ),
        (done, Done(refunded())),
    ] {
        let alipay = fixture.answering("fastpay_refund_query", &node);
        assert_eq!(class(alipay.query_refund(&refund(&trade)).await), expected, "{node}");
    }
}
