//! The rules of Alipay.

use std::io::{Cursor, Read};

use encoding_rs::GBK;

use super::alipay_client::{is_signed, order, raw_node};
use super::*;

fn precreate(rig: &Rig, changes: Value) -> Value {
    rig.alipay("trade.precreate", order(changes))
}

fn status(rig: &Rig) -> Value {
    let node = rig.alipay("trade.query", json!({}));
    node.get("trade_status").unwrap_or(&node["sub_code"]).clone()
}

fn refund(rig: &Rig, number: Option<&str>, yuan: &str) -> Value {
    rig.alipay("trade.refund", json!({ "out_request_no": number, "refund_amount": yuan }))
}

#[test]
fn an_unscanned_code_has_no_trade_and_stays_payable_after_close_and_cancel() {
    let rig = Rig::new();
    let code = precreate(&rig, json!({}))["qr_code"].take();
    assert_eq!(status(&rig), "ACQ.TRADE_NOT_EXIST");
    assert_eq!(rig.alipay("trade.close", json!({}))["sub_code"], "ACQ.TRADE_NOT_EXIST");
    assert_has(&rig.alipay("trade.cancel", json!({})), json!({ "code": "10000", "action": null }));
    assert_eq!(rig.trades()[0]["state"], "waiting");
    assert_eq!(rig.pay(&code), 200);
    assert_eq!(status(&rig), "TRADE_SUCCESS");
    assert_eq!(rig.alipay_notifications()[0].text("subject"), "茶 VIP+ 100%");
    assert_eq!(precreate(&rig, json!({}))["sub_code"], "ACQ.TRADE_HAS_SUCCESS");
}

#[test]
fn a_scanned_code_can_be_closed() {
    let rig = Rig::new();
    let code = precreate(&rig, json!({}))["qr_code"].take();
    assert_eq!(
        precreate(&rig, json!({ "total_amount": 9.8 }))["sub_code"],
        "ACQ.CONTEXT_INCONSISTENT"
    );
    rig.control("scan", json!({ "handle": code }));
    assert_eq!(status(&rig), "WAIT_BUYER_PAY");
    assert_eq!(rig.alipay("trade.close", json!({}))["code"], "10000");
    assert_eq!(rig.pay(&code), 409);
    assert_eq!(precreate(&rig, json!({}))["sub_code"], "ACQ.TRADE_HAS_CLOSE");
}

#[test]
fn a_field_past_its_limit_is_named() {
    let rig = Rig::new();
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
        let node = precreate(&rig, json!({ field: value }));
        assert!(wire::text(&node, "sub_msg").contains(field), "{value}: {node}");
    }
    assert_eq!(rig.trades(), json!([]));
}

#[test]
fn the_common_parameters_are_checked() {
    let rig = Rig::new();
    let query = |changes| rig.alipay_query("trade.precreate", order(json!({})), changes);
    let app_sn = &KEYS.merchant_certificate.alipay_sn;
    for (query, code) in [
        (query(json!({ "app_id": "1" })), "isv.invalid-app-id"),
        (query(json!({ "sign_type": "RSA" })), "isv.invalid-signature-type"),
        (query(json!({ "timestamp": "1772326800" })), "isv.invalid-timestamp"),
        (query(json!({ "app_cert_sn": app_sn })), "isv.invalid-alipay-root-cert-sn"),
        (query(json!({})).replace("50.00", "0.01"), "isv.invalid-signature"),
    ] {
        assert_eq!(json_of(raw_node(&rig.gateway(&query)).as_bytes())["sub_code"], code);
    }
    let charset_in_body = rig.post("/gateway.do", query(json!({}))).unwrap();
    assert!(text_of(&charset_in_body).contains("isv.invalid-signature"));
    assert!(text_of(&rig.gateway(&query(json!({})))).contains(r"https:\/\/qr."));
}

#[test]
fn certificate_mode_names_the_certificate_that_signed_and_offers_it() {
    let rig = Rig::new();
    let serials = json!({
        "app_cert_sn": KEYS.merchant_certificate.alipay_sn,
        "alipay_root_cert_sn": KEYS.root_bundle_sn,
    });
    let content = json!({ "alipay_cert_sn": KEYS.certificate(1).alipay_sn });
    let query = rig.alipay_query("open.app.alipaycert.download", content, serials);
    let before = rig.gateway(&query);
    assert!(is_signed(&before, &KEYS.alternate.public_pem));
    assert!(text_of(&before).contains("CERT_NOT_EXIST"));
    let (_, rotated) = rig.control("rotate", json!({ "channel": "alipay" }));
    let after = rig.gateway(&query);
    assert!(is_signed(&after, &KEYS.channel.public_pem));
    assert!(text_of(&after).contains("alipay_cert_content"));
    assert_eq!(json_of(after.body())["alipay_cert_sn"], rotated["serial"]);
}

#[test]
fn a_wap_link_makes_a_trade_when_opened_and_returns_the_payer_with_a_signed_query() {
    let rig = Rig::new();
    let content = order(json!({ "quit_url": "http://localhost/quit" }));
    let query = rig.alipay_query(
        "trade.wap.pay",
        content,
        json!({ "return_url": "http://localhost/back" }),
    );
    assert_eq!(rig.gateway(&query.replace("50.00", "0.01")).status(), 409);
    assert_eq!(rig.trades(), json!([]));
    assert!(text_of(&rig.gateway(&query)).contains(r#"href="http://localhost/quit""#));
    assert_eq!(status(&rig), "WAIT_BUYER_PAY");
    let location = rig.press_pay(&format!("{BASE_URL}/gateway.do?{query}"));
    let back = rig.verified(location.strip_prefix("http://localhost/back?").unwrap().as_bytes());
    assert_eq!(
        [back.text("method"), back.text("trade_status")],
        ["alipay.trade.wap.pay.return", ""]
    );
}

#[test]
fn an_order_string_is_refused_once_it_has_expired_and_its_trade_reports_closing() {
    let rig = Rig::new();
    let content = order(json!({ "time_expire": "2026-03-01 09:15:00" }));
    let order_string = rig.alipay_query("trade.app.pay", content, json!({}));
    rig.control("scan", json!({ "handle": order_string }));
    rig.advance(900);
    assert_eq!(rig.alipay_notifications()[0].text("trade_status"), "TRADE_CLOSED");
    assert_eq!(rig.pay(&order_string.into()), 409);
}

#[test]
fn refunds_are_capped_spaced_and_made_once_and_a_partial_one_notifies_as_success() {
    let rig = Rig::new();
    rig.control("pay", json!({ "handle": precreate(&rig, json!({}))["qr_code"], "callbacks": 0 }));
    let found = || rig.alipay("trade.fastpay.refund.query", json!({ "out_request_no": "R1" }));
    assert_has(&found(), json!({ "code": "10000", "refund_status": null }));
    assert_eq!(refund(&rig, None, "30")["sub_code"], "ACQ.REFUND_AMT_NOT_EQUAL_TOTAL");
    assert_eq!(refund(&rig, Some("R1"), "30")["fund_change"], "Y");
    assert_eq!(refund(&rig, Some("R1"), "30")["fund_change"], "N");
    assert_eq!(refund(&rig, Some("R1"), "20")["sub_code"], "ACQ.DISCORDANT_REPEAT_REQUEST");
    assert_eq!(refund(&rig, Some("R2"), "20.01")["sub_code"], "ACQ.REASON_TRADE_REFUND_FEE_ERR");
    assert_eq!(refund(&rig, Some("R2"), "20")["code"], "40005");
    assert_has(&found(), json!({ "refund_status": "REFUND_SUCCESS", "refund_amount": "30.00" }));
    rig.advance(3);
    assert_eq!(refund(&rig, Some("R2"), "20")["refund_fee"], "50.00");
    assert_eq!(refund(&rig, Some("R3"), "1")["sub_code"], "ACQ.TRADE_HAS_CLOSE");
    rig.fault("alipay", "refund_query", "no_refund_status");
    assert_has(&found(), json!({ "refund_status": null, "refund_amount": "30.00" }));
    assert_eq!(status(&rig), "TRADE_CLOSED");
    let sent = rig.alipay_notifications();
    let sent: Vec<_> =
        sent.iter().map(|it| [it.text("trade_status"), it.text("out_biz_no")]).collect();
    assert_eq!(sent, [["TRADE_SUCCESS", "R1"]]);
}

#[test]
fn a_barcode_waits_for_the_password_and_a_cancel_returns_the_money() {
    let rig = Rig::new();
    let content = order(json!({ "scene": "bar_code", "auth_code": "2800000000000003" }));
    assert_eq!(rig.alipay("trade.pay", content)["code"], "10003");
    rig.advance(5);
    assert_eq!(status(&rig), "TRADE_SUCCESS");
    assert_eq!(rig.alipay("trade.cancel", json!({}))["action"], "refund");
    assert_eq!(status(&rig), "TRADE_CLOSED");
    assert_has(&rig.trades()[0], json!({ "state": "paid", "refunded": 5000 }));
}

#[test]
fn a_notification_in_gbk_is_signed_over_its_gbk_bytes() {
    let rig = Rig::new();
    let code = precreate(&rig, json!({ "subject": "测试" }))["qr_code"].take();
    rig.control("pay", json!({ "handle": code, "tamper": { "charset": "GBK" } }));
    let body = rig.take_callbacks().remove(0).into_body();
    assert!(str::from_utf8(&body).unwrap().contains("subject=%B2%E2%CA%D4"));
    assert_eq!(rig.verified(&body).text("charset"), "GBK");
}

#[test]
fn the_bill_is_a_gbk_zip_whose_link_lasts_30_seconds() {
    let rig = Rig::new();
    let apply = |date| {
        let content = json!({ "bill_type": "trade", "bill_date": date });
        rig.alipay("data.dataservice.bill.downloadurl.query", content)
    };
    rig.pay(&precreate(&rig, json!({}))["qr_code"]);
    refund(&rig, Some("R1"), "10");
    assert_eq!(apply("2026-03-01")["sub_code"], "BILL_NOT_EXIST");
    assert_eq!(apply("2026-02-28")["sub_code"], "NO_BILL_DATA");
    rig.advance(DAY_SECS);
    let url = wire::text(&apply("2026-03-01"), "bill_download_url").to_owned();
    let mut archive = zip::ZipArchive::new(Cursor::new(rig.get(&url).into_body())).unwrap();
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
    rig.advance(31);
    assert_eq!(rig.get(&url).status(), 404);
}
