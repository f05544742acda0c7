//! Credentials, spellings of a request, and parameters that are refused or ignored.

use serde_json::json;

use super::client::{V1, line, refusal, session_fields};
use crate::harness::System;
use crate::wallet::client::with;

const FORM: &str = "application/x-www-form-urlencoded";

#[tokio::test]
async fn a_bad_parameter_is_named_and_changes_nothing() {
    let system = System::start().await;
    let (api, before) = (V1::demo(&system), system.items().await.len());
    let soon = system.now().secs() + 5;
    for (fields, code, param) in [
        (json!({ "amount": "" }), "parameter_invalid_empty", "amount"),
        (json!({ "amount": "10.5" }), "parameter_invalid_integer", "amount"),
        (json!({ "amount": -1 }), "amount_too_small", "amount"),
        (json!({ "amount": 100_000_000 }), "amount_too_large", "amount"),
        (json!({ "amout": 1 }), "parameter_unknown", "amout"),
        (json!({ "currency": "usd" }), "", "currency"),
        (json!({ "capture_method": "manual" }), "", "capture_method"),
        (json!({ "customer": "cus_1" }), "", "customer"),
        (json!({ "expires_at": soon }), "", "expires_at"),
        (json!({ "expand": ["latest_charge.nothing"] }), "", "expand"),
        (json!({ "payment_method_types": ["card"] }), "", "payment_method_types"),
        (json!({ "metadata": { "k": "x".repeat(501) } }), "", "metadata[k]"),
        (json!({ "metadata": { "k": { "deep": 1 } } }), "", "metadata[k]"),
        (json!({ "return_url": "https://shop.example/" }), "", "return_url"),
        (json!({ "confirm": true }), "parameter_missing", "payment_method_data[type]"),
        (
            json!({ "confirm": true, "payment_method_types": ["alipay"], "return_url": "javascript:x" }),
            "url_invalid",
            "return_url",
        ),
        (
            json!({ "payment_method_options": { "alipay": { "client": "ios" } } }),
            "",
            "payment_method_options[alipay][client]",
        ),
    ] {
        assert_eq!(refusal(&api.intent(fields).await, 400), (code.into(), param.into()));
    }
    let priced = |price| json!({ "line_items": [{ "quantity": 1, "price_data": with(line("Tea", 1, 1)["price_data"].take(), price) }] });
    for (fields, param) in [
        (json!({ "mode": "subscription" }), "mode"),
        (json!({ "automatic_tax": { "enabled": true } }), "automatic_tax"),
        (json!({ "discounts": [{ "coupon": "c" }] }), "discounts"),
        (json!({ "line_items": [{ "price": "price_1", "quantity": 1 }] }), "line_items[0][price]"),
        (json!({ "line_items": [line("Tea", 0, 1)] }), "line_items"),
        (json!({ "line_items": [line("Tea", 99_999_999, 999_999)] }), "line_items"),
        (json!({ "line_items": vec![line("Tea", 1, 1); 101] }), "line_items"),
        (
            priced(json!({ "unit_amount": "", "unit_amount_decimal": "1.5" })),
            "line_items[0][price_data][unit_amount_decimal]",
        ),
        (priced(json!({ "currency": "hkd" })), "line_items[0][price_data][currency]"),
    ] {
        assert_eq!(
            refusal(&api.post("checkout/sessions", &with(session_fields(), fields)).await, 400).1,
            param
        );
    }
    assert_eq!(system.items().await.len(), before);
}

#[tokio::test]
async fn what_integrations_send_as_a_matter_of_course_is_accepted() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let mut item = line("Tea", 100, 1);
    item["price_data"]["product_data"]["images"] = json!(["https://shop.example/tea.png"]);
    let session = api
        .session(json!({
            "line_items": [item], "customer_email": "a@shop.example", "locale": "auto",
            "allow_promotion_codes": "False", "automatic_tax": { "enabled": false },
            "payment_method_types": ["card", "wechat_pay"], "payment_method_options": { "wechat_pay": { "client": "web" } },
        }))
        .await;
    assert_eq!(session["payment_method_types"], json!(["wechat_pay"]));
    api.intent(json!({ "currency": "CNY", "automatic_payment_methods": { "enabled": true }, "receipt_email": "a@b.example" })).await.ok();
}

#[tokio::test]
async fn every_spelling_of_a_request_reads_alike() {
    let system = System::start().await;
    let post = || system.post("/v1/payment_intents").header("authorization", "Basic ZGVtby1rZXk6");
    for body in [
        "amount=100&currency=cny&metadata[a b]=茶+1&expand[]=latest_charge&expand[]=payment_method",
        "amount=100&currency=cny&metadata%5Ba+b%5D=%E8%8C%B6%201&confirm=False\r\n",
        "\u{feff}{\"amount\": 100, \"currency\": \"cny\", \"description\": null, \"metadata\": {\"a b\": \"茶 1\"}}",
    ] {
        let intent = post().body(FORM, body).await.ok();
        assert_eq!(
            (&intent["amount"], &intent["metadata"]),
            (&json!(100), &json!({ "a b": "茶 1" })),
            "{body}"
        );
    }
    for (body, words) in [
        ("amount=1&amount=2".into(), "given twice"),
        ("metadata=x&metadata[a]=1".into(), "given twice"),
        ("metadata[a=1".into(), "brackets"),
        ("description=%B2%E2".into(), "UTF-8"),
        ("line_items[][quantity]=1".into(), "number the items"),
        (format!("a{}=1", "[a]".repeat(32)), "at most 32 levels"),
        (format!("a{}=1", "[".repeat(100_000)), "brackets"),
        ("expand[]=a&".repeat(2001), "at most 2000 parameters"),
        (format!("description={}", "x".repeat(256 << 10)), "256 KiB"),
    ] {
        let reply = post().body(FORM, body).await;
        assert!(
            reply.status == 400 && reply.text().contains(words) && reply.body.len() < 1000,
            "{reply:?}"
        );
    }
}

#[tokio::test]
async fn every_refusal_is_in_stripes_format() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let kiosk_order = crate::kiosk::device::Device::demo(&system).order("1").await["orderId"]
        .as_str()
        .unwrap()
        .replace('-', "");
    for (call, status) in [
        (system.get("/v1/charges"), 401),
        (api.read("charges").header("stripe-account", "acct_1"), 403),
        (api.read("charges/ch_1/capture/x"), 404),
        (api.read("charges/"), 404),
        (system.request(http::Method::DELETE, "/v1/refunds/re_1").bearer("demo-key"), 404),
        (api.read(&format!("payment_intents/pi_{kiosk_order}")), 404),
        (api.read("charges?limit=101"), 400),
        (api.intent(json!({})).header("idempotency-key", &"k".repeat(256)), 400),
    ] {
        let reply = call.await;
        refusal(&reply, status);
        assert!(reply.header("request-id").starts_with("req_"));
    }
}
