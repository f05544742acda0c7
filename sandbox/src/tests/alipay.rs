//! The rules of Alipay.

use std::io::{Cursor, Read};

use encoding_rs::GBK;

use super::alipay_client::{is_signed, order, raw_node};
use super::*;

fn precreate(fixture: &Fixture, changes: Value) -> Value {
    fixture.alipay("trade.precreate", order(changes))
}

fn status(fixture: &Fixture) -> Value {
    let node = fixture.alipay("trade.query", json!({}));
    node.get("trade_status").unwrap_or(&node["sub_code"]).clone()
}

fn refund(fixture: &Fixture, number: Option<&str>, yuan: &str) -> Value {
    fixture.alipay("trade.refund", json!({ "out_request_no": number, "refund_amount": yuan }))
}

#[test]
fn an_unscanned_code_has_no_trade_and_stays_payable_after_close_and_cancel() {
    let fixture = Fixture::new();
    let code = precreate(&fixture, json!({}))["qr_code"].take();
    assert_eq!(status(&fixture), "ACQ.TRADE_NOT_EXIST");
    assert_eq!(fixture.alipay("trade.close", json!({}))["sub_code"], "ACQ.TRADE_NOT_EXIST");
    assert_has(
        &fixture.alipay("trade.cancel", json!({})),
        json!({ "code": "10000", "action": null }),
    );
    assert_eq!(fixture.trades()[0]["state"], "waiting");
    assert_eq!(fixture.pay(&code), 200);
    assert_eq!(status(&fixture), "TRADE_SUCCESS");
    assert_eq!(fixture.alipay_notifications()[0].text("subject"), "茶 VIP+ 100%");
    assert_eq!(precreate(&fixture, json!({}))["sub_code"], "ACQ.TRADE_HAS_SUCCESS");
}

#[test]
fn a_scanned_code_can_be_closed() {
    let fixture = Fixture::new();
    let code = precreate(&fixture, json!({}))["qr_code"].take();
    assert_eq!(
        precreate(&fixture, json!({ "total_amount": 9.8 }))["sub_code"],
        "ACQ.CONTEXT_INCONSISTENT"
    );
    fixture.control("scan", json!({ "handle": code }));
    assert_eq!(status(&fixture), "WAIT_BUYER_PAY");
    assert_eq!(fixture.alipay("trade.close", json!({}))["code"], "10000");
    assert_eq!(fixture.pay(&code), 409);
    assert_eq!(precreate(&fixture, json!({}))["sub_code"], "ACQ.TRADE_HAS_CLOSE");
}

#[test]
fn a_field_past_its_limit_is_named() {
    let fixture = Fixture::new();
    for (field, value) in [
        ("total_amount", "1.005"),
        ("total_amount", "1e2"),
        ("total_amount", "0.00"),
        ("total_amount", "100000000.01"),
        ("out_trade_no", "P-1"),
        ("subject", ""),
        ("time_expire", "2026-03-01 09:00:30"),
        ("time_expire", "2026-03-17 09:00:00"),
        ("timeout_express", "1.5h"),
        ("product_code", "QUICK_WAP_WAY"),
    ] {
        let node = precreate(&fixture, json!({ field: value }));
        assert!(wire::text(&node, "sub_msg").contains(field), "{value}: {node}");
    }
    assert_eq!(fixture.trades(), json!([]));
}

#[test]
fn the_common_parameters_are_checked() {
    let fixture = Fixture::new();
    let query = |changes| fixture.alipay_query("trade.precreate", order(json!({})), changes);
    let app_sn = &KEYS.merchant_certificate.alipay_sn;
    for (query, code) in [
        (query(json!({ "app_id": "1" })), "isv.invalid-app-id"),
        (query(json!({ "sign_type": "RSA" })), "isv.invalid-signature-type"),
        (query(json!({ "timestamp": "1772326800" })), "isv.invalid-timestamp"),
        (query(json!({ "app_cert_sn": app_sn })), "isv.invalid-alipay-root-cert-sn"),
        (query(json!({})).replace("50.00", "0.01"), "isv.invalid-signature"),
    ] {
        assert_eq!(json_of(raw_node(&fixture.gateway(&query)).as_bytes())["sub_code"], code);
    }
    let charset_in_body = fixture.post("/gateway.do", query(json!({}))).unwrap();
    assert!(text_of(&charset_in_body).contains("isv.invalid-signature"));
    assert!(text_of(&fixture.gateway(&query(json!({})))).contains(r"https:\/\/qr."));
}

#[test]
fn certificate_mode_names_the_certificate_that_signed_and_offers_it() {
    let fixture = Fixture::new();
    let serials = json!({
        "app_cert_sn": KEYS.merchant_certificate.alipay_sn,
        "alipay_root_cert_sn": KEYS.root_bundle_sn,
    });
    let content = json!({ "alipay_cert_sn": KEYS.certificate(1).alipay_sn });
    let query = fixture.alipay_query("open.app.alipaycert.download", content, serials);
    let before = fixture.gateway(&query);
    assert!(is_signed(&before, &KEYS.alternate.public_pem));
    assert!(text_of(&before).contains("CERT_NOT_EXIST"));
    let (_, rotated) = fixture.control("rotate", json!({ "channel": "alipay" }));
    let after = fixture.gateway(&query);
    assert!(is_signed(&after, &KEYS.channel.public_pem));
    assert!(text_of(&after).contains("alipay_cert_content"));
    assert_eq!(json_of(after.body())["alipay_cert_sn"], rotated["serial"]);
}

#[test]
fn a_wap_link_makes_a_trade_when_opened_and_returns_the_payer_with_a_signed_query() {
    let fixture = Fixture::new();
    let content = order(json!({ "quit_url": "http://localhost/quit" }));
    let query = fixture.alipay_query(
        "trade.wap.pay",
        content,
        json!({ "return_url": "http://localhost/back" }),
    );
    assert_eq!(fixture.gateway(&query.replace("50.00", "0.01")).status(), 409);
    assert_eq!(fixture.trades(), json!([]));
    assert!(text_of(&fixture.gateway(&query)).contains(r#"href="http://localhost/quit""#));
    assert_eq!(status(&fixture), "WAIT_BUYER_PAY");
    let location = fixture.press_pay(&format!("{BASE_URL}/gateway.do?{query}"));
    let back =
        fixture.verified(location.strip_prefix("http://localhost/back?").unwrap().as_bytes());
    assert_eq!(
        [back.text("method"), back.text("trade_status")],
        ["alipay.trade.wap.pay.return", ""]
    );
}

#[test]
fn an_order_string_is_refused_once_it_has_expired_and_its_trade_reports_closing() {
    let fixture = Fixture::new();
    let content = order(json!({ "time_expire": "2026-03-01 09:15:00" }));
    let order_string = fixture.alipay_query("trade.app.pay", content, json!({}));
    fixture.control("scan", json!({ "handle": order_string }));
    fixture.advance(900);
    assert_eq!(fixture.alipay_notifications()[0].text("trade_status"), "TRADE_CLOSED");
    assert_eq!(fixture.pay(&order_string.into()), 409);
}

#[test]
fn refunds_are_capped_spaced_and_made_once_and_a_partial_one_notifies_as_success() {
    let fixture = Fixture::new();
    fixture.control(
        "pay",
        json!({ "handle": precreate(&fixture, json!({}))["qr_code"], "callbacks": 0 }),
    );
    let found = || fixture.alipay("trade.fastpay.refund.query", json!({ "out_request_no": "R1" }));
    assert_has(&found(), json!({ "code": "10000", "refund_status": null }));
    assert_eq!(refund(&fixture, None, "30")["sub_code"], "ACQ.REFUND_AMT_NOT_EQUAL_TOTAL");
    assert_eq!(refund(&fixture, Some("R1"), "30")["fund_change"], "Y");
    assert_eq!(refund(&fixture, Some("R1"), "30")["fund_change"], "N");
    assert_eq!(refund(&fixture, Some("R1"), "20")["sub_code"], "ACQ.DISCORDANT_REPEAT_REQUEST");
    assert_eq!(
        refund(&fixture, Some("R2"), "20.01")["sub_code"],
        "ACQ.REASON_TRADE_REFUND_FEE_ERR"
    );
    assert_eq!(refund(&fixture, Some("R2"), "20")["code"], "40005");
    assert_has(&found(), json!({ "refund_status": "REFUND_SUCCESS", "refund_amount": "30.00" }));
    fixture.advance(3);
    assert_eq!(refund(&fixture, Some("R2"), "20")["refund_fee"], "50.00");
    assert_eq!(refund(&fixture, Some("R3"), "1")["sub_code"], "ACQ.TRADE_HAS_CLOSE");
    fixture.fault("alipay", "refund_query", "no_refund_status");
    assert_has(&found(), json!({ "refund_status": null, "refund_amount": "30.00" }));
    assert_eq!(status(&fixture), "TRADE_CLOSED");
    let sent = fixture.alipay_notifications();
    let sent: Vec<_> =
        sent.iter().map(|it| [it.text("trade_status"), it.text("out_biz_no")]).collect();
    assert_eq!(sent, [["TRADE_SUCCESS", "R1"]]);
}

#[test]
fn a_barcode_waits_for_the_password_and_a_cancel_returns_the_money() {
    let fixture = Fixture::new();
    let content = order(json!({ "scene": "bar_code", "auth_code": "2800000000000003" }));
    assert_eq!(fixture.alipay("trade.pay", content)["code"], "10003");
    fixture.advance(5);
    assert_eq!(status(&fixture), "TRADE_SUCCESS");
    assert_eq!(fixture.alipay("trade.cancel", json!({}))["action"], "refund");
    assert_eq!(status(&fixture), "TRADE_CLOSED");
    assert_has(&fixture.trades()[0], json!({ "state": "paid", "refunded": 5000 }));
}

#[test]
fn a_notification_in_gbk_is_signed_over_its_gbk_bytes() {
    let fixture = Fixture::new();
    let code = precreate(&fixture, json!({ "subject": "测试" }))["qr_code"].take();
    fixture.control("pay", json!({ "handle": code, "tamper": { "charset": "GBK" } }));
    let body = fixture.take_callbacks().remove(0).into_body();
    assert!(str::from_utf8(&body).unwrap().contains("subject=%B2%E2%CA%D4"));
    assert_eq!(fixture.verified(&body).text("charset"), "GBK");
}

#[test]
fn the_bill_is_a_gbk_zip_whose_link_lasts_30_seconds() {
    let fixture = Fixture::new();
    let apply = |date| {
        let content = json!({ "bill_type": "trade", "bill_date": date });
        fixture.alipay("data.dataservice.bill.downloadurl.query", content)
    };
    fixture.pay(&precreate(&fixture, json!({}))["qr_code"]);
    refund(&fixture, Some("R1"), "10");
    assert_eq!(apply("2026-03-01")["sub_code"], "BILL_NOT_EXIST");
    assert_eq!(apply("2026-02-28")["sub_code"], "NO_BILL_DATA");
    fixture.advance(DAY_SECS);
    let url = wire::text(&apply("2026-03-01"), "bill_download_url").to_owned();
    let mut archive = zip::ZipArchive::new(Cursor::new(fixture.get(&url).into_body())).unwrap();
    let (mut file, mut bytes) = (archive.by_index(1).unwrap(), Vec::new());
    file.read_to_end(&mut bytes).unwrap();
    assert!(GBK.decode(file.name_raw()).0.ends_with("0156_20260301_业务明细.csv"));
    let bill = GBK.decode(&bytes).0;
    let table = bill.lines().filter(|line| !line.starts_with('#'));
    assert_eq!(table.map(|line| line.split(',').count()).collect::<Vec<_>>(), [25; 3]);
    for part in ["P1\t,交易\t,茶", ",-10.00,-10.00,", ",R1\t,0.06,", "1笔，商家实收共50.00元"]
    {
        assert!(bill.contains(part), "{part} in {bill}");
    }
    fixture.advance(31);
    assert_eq!(fixture.get(&url).status(), 404);
}
