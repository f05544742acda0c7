//! Bad input, which is refused by the name of its field and changes nothing.

use serde_json::{Map, Value, json};

use super::sites::{store, terminal};
use super::till::{Wallet, sale, with};
use super::{PAID, on_both_routes, outside_calls, summarize};

fn extended(field_count: usize, key_bytes: usize, value_bytes: usize) -> Value {
    let field = |n| (format!("{n:0key_bytes$}"), json!("v".repeat(value_bytes)));
    (0..field_count).map(field).collect::<Map<_, _>>().into()
}

/// The endpoint, what is changed in a good request, and the field to blame.
fn cases() -> Vec<(&'static str, Value, &'static str)> {
    let of_a_sale = [
        (json!({ "total_amount": "10000000000" }), "total_amount"),
        (json!({ "total_amount": "1.00" }), "total_amount"),
        (json!({ "total_amount": "0" }), "total_amount"),
        (json!({ "total_amount": -1 }), "total_amount"),
        (json!({ "longitude": "121.6" }), "latitude"),
        (json!({ "latitude": "31.4" }), "longitude"),
        (json!({ "longitude": "NaN", "latitude": "31.4" }), "longitude"),
        (json!({ "extended": extended(25, 2, 1) }), "extended"),
        (json!({ "extended": extended(1, 65, 1) }), "extended"),
        (json!({ "extended": extended(1, 1, 257).to_string() }), "extended"),
        (json!({ "extended": "a=b" }), "extended"),
        (json!({ "client_sn": "单".repeat(11) }), "client_sn"),
        (json!({ "subject": "茶".repeat(65) }), "subject"),
        (json!({ "operator": null }), "operator"),
        (json!({ "reflect": "r".repeat(65) }), "reflect"),
        (json!({ "payway": "wechat" }), "payway"),
        (json!({ "client_terminal": null }), "client_terminal"),
        (json!({ "client_store": { "name": "S" } }), "client_store.client_sn"),
    ];
    let mut cases = vec![
        ("pay", json!({ "dynamic_id": "1".repeat(33) }), "dynamic_id"),
        ("preCreate", json!({ "payway": null }), "payway"),
        ("preCreate", json!({ "sub_payway": "1" }), "sub_payway"),
        ("preCreate", json!({ "sub_payway": "3" }), "payer_uid"),
        ("refund", json!({ "refund_amount": "1.00" }), "refund_amount"),
        ("refund", json!({ "refund_request_no": "1".repeat(21) }), "refund_request_no"),
        ("store/create", json!({ "city": "" }), "city"),
        ("store/create", json!({ "merchant_sn": {} }), "merchant_sn"),
        ("store/create", json!({ "extra": [1] }), "extra"),
        ("terminal/create", json!({ "type": "99" }), "type"),
        ("terminal/create", json!({ "target": "not a URL" }), "target"),
        ("terminal/create", json!({}), "client_store_sn"),
        ("terminal/update", json!({ "name": null }), "name"),
    ];
    for endpoint in ["pay", "preCreate"] {
        cases.extend(of_a_sale.iter().map(|(changes, field)| (endpoint, changes.clone(), *field)));
    }
    for endpoint in ["query", "refund", "revoke"] {
        cases.push((endpoint, json!({ "client_sn": null, "sn": "" }), "sn 或 client_sn"));
    }
    for endpoint in ["store/get", "store/update", "terminal/get", "terminal/update"] {
        cases.push((endpoint, json!({}), "client_sn"));
    }
    cases
}

#[tokio::test]
async fn bad_input_is_named_and_changes_nothing() {
    on_both_routes(async |system, till| {
        let fields = json!({
            "dynamic_id": Wallet::Wechat.barcode("00"), "payway": "3",
            "refund_request_no": "R1", "refund_amount": "1",
        });
        let good = with(with(store(till, "S1"), terminal()), with(sale("A"), fields));
        let good = with(good, json!({ "longitude": null, "latitude": null }));
        let before = system.items().await;
        for (endpoint, changes, field) in cases() {
            let body = with(good.clone(), changes.clone());
            let reply = till.call(endpoint, body.clone()).await;
            assert_eq!(summarize(&reply), "400 INVALID_PARAMS", "{endpoint} {changes}");
            let message = reply["error_message"].as_str().unwrap();
            assert!(message.starts_with(&format!("{field} ")), "{endpoint} {changes}: {message}");
            let anonymous = system.post(&format!("/proxy/{endpoint}")).json(&body).await.ok();
            assert_eq!(summarize(&anonymous), "400 ILLEGAL_SIGN");
        }
        assert_eq!(system.items().await, before);
        assert!(outside_calls(system).is_empty());

        let at_the_limits =
            json!({ "extended": extended(24, 64, 256), "total_amount": "9999999999" });
        assert_eq!(summarize(&till.call("pay", with(good, at_the_limits)).await), PAID);
    })
    .await;
}
