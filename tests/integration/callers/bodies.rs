//! Bodies and fields as Java, PHP and barcode scanners send them.

use std::io::Read;

use flate2::Compression;
use flate2::read::{DeflateEncoder, ZlibEncoder};
use serde_json::json;

use super::{check_says, gzip};
use crate::app::client::{self as app, DEMO};
use crate::harness::System;
use crate::kiosk::device::{Device, ORDER};
use crate::pos::till::{Route, Till, Wallet, sale, with};
use crate::shop::client::Shop;

const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &[u8] =
    b"--b1\r\nContent-Disposition: form-data; name=\"refundPrice\"\r\n\r\n1\r\n--b1--\r\n";

#[tokio::test]
async fn a_refunds_price_is_read_or_the_request_refused_but_never_overlooked() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "10").await;
    let send = |id: usize, content_type: &str, encoding: &str, body: &[u8]| {
        let call = system.post(&format!("/refund/toRefund.do?orderCode={code}&refundId={id}"));
        call.bearer("demo-key")
            .header("content-encoding", encoding)
            .body(content_type, body.to_vec())
    };
    let unreadable: [(&str, &[u8]); 12] = [
        ("identity", &MULTIPART[..60]),
        ("gzip", &gzip(b"refundPrice=1")[..15]),
        ("gzip", &gzip(&vec![b' '; 300 << 10])),
        ("br", b"\x0b\x06\x80refundPrice=1\x03"),
        ("identity", b"<xml><refundPrice>1</refundPrice></xml>"),
        ("identity", b"// one fen\n{\"refundPrice\": 1}"),
        ("identity", b"\"{\\\"refundPrice\\\":1}\""),
        ("identity", b"refundPrice: 1"),
        ("identity", b"refundPrice%3D1"),
        ("identity", b"refundReason=a\r\nrefundPrice=1"),
        ("identity", b"Array"),
        ("identity", b"\x00\x01\x02=\x03"),
    ];
    for (encoding, body) in unreadable {
        check_says(&send(9, FORM, encoding, body).await.expect(400)["returnMsg"], "body");
    }
    for body in [
        "refund_price=1",
        "refundAmount=1",
        "data={\"refundPrice\":1}",
        "{\"a\":{\"refundPrice\":1}}",
    ] {
        check_says(
            &send(9, FORM, "identity", body.as_bytes()).await.expect(400)["returnMsg"],
            "refundPrice",
        );
    }
    assert_eq!(shop.total("queryRefundInfo", json!({})).await, 0);

    let (mut wrapped, mut bare) = (Vec::new(), Vec::new());
    ZlibEncoder::new(&b"refundPrice=1"[..], Compression::fast()).read_to_end(&mut wrapped).unwrap();
    DeflateEncoder::new(&b"refundPrice=1"[..], Compression::fast()).read_to_end(&mut bare).unwrap();
    let readable: [(&str, &str, &[u8]); 8] = [
        (FORM, "deflate", &wrapped),
        (FORM, "deflate", &bare),
        ("multipart/form-data; boundary=b1", "identity", MULTIPART),
        ("multipart/form-data", "identity", MULTIPART),
        ("application/json", "UTF-8", MULTIPART),
        (FORM, "gzip", &gzip(b"refundPrice=1")),
        (FORM, "identity", &gzip(b"{\"refundPrice\":1}")),
        ("multipart/form-data; boundary=\"b1\"", "gzip", &gzip(MULTIPART)),
    ];
    for (id, (content_type, encoding, body)) in readable.into_iter().enumerate() {
        send(id, content_type, encoding, body).await.ok();
        assert_eq!(shop.refund_row(&code, &id.to_string()).await["refundAmount"], "1");
    }
}

#[tokio::test]
async fn a_payment_with_a_misspelt_field_is_not_taken_for_a_refund() {
    let system = System::start().await;
    let paid =
        app::data(&DEMO.dopay(&system, &DEMO.order("W1", "WechatSDK", 200, json!({}))).await);
    system.pay(app::handle(&paid)).await;
    let request = |more| with(json!({ "appOrderNo": "W1", "fee": 200 }), more);
    for more in [
        json!({ "pay_type": "WechatSDK", "subject": "Tea" }),
        json!({ "paytyp": "WechatSDK" }),
        json!({ "PayType": "x" }),
        json!({ "payType": "" }),
        json!({ "app_id": DEMO.id }),
        json!({ "reMark": "Tea" }),
        json!({ "asyncUrl": "http://127.0.0.1/" }),
    ] {
        assert_eq!(
            DEMO.dopay(&system, &request(more.clone())).await.ok()["status"],
            4003,
            "{more}"
        );
    }
    assert_eq!(system.trades().await[0]["refunds"], json!([]));
    let refund = request(json!({ "remark": "退货", "payType": null, "trace": 1 }));
    check_says(&app::data(&DEMO.dopay(&system, &refund).await)["reslutQueryId"], "r_");
}

#[tokio::test]
async fn an_api_key_and_app_id_do_without_x_u() {
    let system = System::start().await;
    let order = DEMO.order("A1", "AlipaySDK", 1, json!({ "expireOutTime": 0 }));
    let send = |key| system.post("/api/v1/dopay").bearer(key).json(&order);
    assert_eq!(send("other-key").await.ok()["status"], 9000);
    assert_eq!(system.post("/api/v1/dopay").json(&order).await.ok()["status"], 9001);
    let launched = app::data(&send("demo-key").await);
    system.advance(500).await;
    system.pay(app::handle(&launched)).await;
    assert_eq!(app::data(&DEMO.query(&system, "A1").await)["status"], 0);
}

#[tokio::test]
async fn a_kiosk_may_write_its_order_as_java_and_php_do() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let first = device.order("1").await;
    let lines = device.body("1")["orderList"].take();
    for change in [
        json!({ "orderTime": "2017-02-24T10:51:41+0800" }),
        json!({ "orderList": lines.to_string() }),
        json!({ "orderList": { "0": lines[0], "2": lines[1] } }),
    ] {
        assert_eq!(device.send(&with(device.body("1"), change)).await.ok(), first);
    }
    let mut form = app::form_of(&device.body("1"));
    form.remove("orderList");
    for (index, line) in lines.as_array().unwrap().iter().enumerate() {
        form.extend(
            app::form_of(line)
                .into_iter()
                .map(|(name, it)| (format!("orderList[{index}][{name}]"), it)),
        );
    }
    assert_eq!(system.post(ORDER).bearer("demo-key").form(&form).await.ok(), first);
}

#[tokio::test]
async fn a_till_may_send_what_its_scanner_and_its_language_give() {
    for route in Route::BOTH {
        let system = System::start().await;
        let till = Till::new(&system, route);
        let full_width = |code: String| -> String {
            code.chars().filter_map(|digit| char::from_u32(u32::from(digit) + 0xFEE0)).collect()
        };
        let code = || Wallet::Wechat.barcode("00");
        let scans =
            [format!("{}\r\n", code()), format!("\u{2}]C1{}\t", code()), full_width(code())];
        for (number, scan) in scans.iter().enumerate() {
            let more = json!({
                "dynamic_id": scan, "extended": [], "longitude": "116.40739499999999", "latitude": 39.9,
            });
            let reply = till.call("pay", with(sale(&number.to_string()), more)).await;
            assert_eq!(reply["biz_response"]["result_code"], "PAY_SUCCESS", "{reply}");
        }
        let store = json!({
            "client_sn": "S2", "name": "店", "province": "江苏", "city": "苏州", "district": "姑苏",
            "street_address": "平江路", "contact_name": "张", "contact_cellphone": "13412345678", "extra": [],
        });
        let terminal = json!({ "client_sn": "T2", "client_store_sn": "S2", "name": "一号" });
        for (endpoint, body) in [
            ("store/create", store),
            ("terminal/create", terminal.clone()),
            ("terminal/update", terminal),
        ] {
            let reply = till.call(endpoint, body).await;
            assert_eq!(reply["biz_response"]["result_code"], "SUCCESS", "{reply}");
        }
        for (change, message) in [
            (json!({ "subject": null }), "subject 不能为空"),
            (json!({ "total_amount": 0 }), "total_amount 不能少于 1 分"),
            (json!({ "operator": "x".repeat(33) }), "operator 不能超过 32 个字符"),
        ] {
            assert_eq!(till.call("pay", with(sale("X"), change)).await["error_message"], message);
        }
    }
}
