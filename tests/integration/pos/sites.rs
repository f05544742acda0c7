//! The endpoints for stores and terminals.

use serde_json::{Value, json};

use super::till::{Till, Wallet, with};
use super::{PAID, data, on_both_routes, summarize};

pub(super) fn store(till: &Till, number: &str) -> Value {
    json!({
        "client_sn": number, "merchant_sn": till.route.merchant_sn(), "name": "苏州江湖客栈",
        "industry": "1", "longitude": "120.311234", "latitude": "31.312345", "province": "江苏省",
        "city": "苏州市", "district": "姑苏区", "street_address": "平江路139号", "contact_name": "张三",
        "contact_phone": "0512-12345678", "contact_cellphone": "13412345678",
        "contact_email": "zhang@example.com", "extra": { "title": "标题" },
    })
}

pub(super) fn terminal() -> Value {
    json!({
        "client_sn": "T1", "client_store_sn": "S1", "name": "终端001号", "type": "10",
        "device_fingerprint": "31499CCE184873CCA5A7CD45EFFA315C", "sdk_version": "2.1.0",
        "os_version": "Android-5.0.2", "longitude": "120.311234", "latitude": "31.312345",
        "extra": { "title": "标题" }, "target": "http://127.0.0.1:9/paid", "target_type": "1",
        "vendor_app_id": "bdf9b7f1-e01d-11e5-9ec3-00163e00625b",
    })
}

/// Checks that a reply hands `given` back, with exactly the fields `added` besides.
#[track_caller]
fn check(reply: &Value, given: &Value, added: &str) {
    let mut rest = data(reply).as_object().unwrap_or_else(|| panic!("{reply}")).clone();
    for (name, value) in given.as_object().unwrap() {
        assert_eq!(rest.remove(name).as_ref(), Some(value), "{name}");
    }
    let mut added: Vec<&str> = added.split(' ').collect();
    added.sort_unstable();
    assert_eq!(rest.keys().collect::<Vec<_>>(), added);
    assert!(rest.values().all(|value| value != ""), "{rest:?}");
}

#[tokio::test]
async fn a_store_is_created_updated_and_read_with_every_field() {
    on_both_routes(async |_, till| {
        let mut store = store(till, "S1");
        let added = "id sn status rank solicitor_sn vendor_sn";
        check(&till.call("store/create", store.clone()).await, &store, added);
        assert_eq!(
            summarize(&till.call("store/create", store.clone()).await),
            "FAIL CLIENT_SN_CONFLICT"
        );

        let changes = json!({ "client_sn": "S1", "name": "新店" });
        store = with(store, changes.clone());
        let updated = till.call("store/update", changes).await;
        let read = till.call("store/get", json!({ "client_sn": "S1" })).await;
        check(
            &read,
            &with(store.clone(), json!({ "version": "2" })),
            &format!("{added} ctime mtime deleted"),
        );
        store.as_object_mut().unwrap().remove("merchant_sn");
        check(&updated, &store, "id sn");
    })
    .await;
}

#[tokio::test]
async fn a_terminal_is_created_moved_and_read_with_every_field_and_its_keys_masked() {
    on_both_routes(async |_, till| {
        let first = till.call("store/create", store(till, "S1")).await;
        let second = till.call("store/create", store(till, "S2")).await;
        let added = "id sn status merchant_sn solicitor_sn vendor_sn";
        let mask = "*".repeat(32);
        let ours =
            json!({ "store_sn": data(&first)["sn"], "current_secret": mask, "last_secret": mask });
        let expected = with(terminal(), ours);
        check(&till.call("terminal/create", terminal()).await, &expected, added);
        assert_eq!(
            summarize(&till.call("terminal/create", terminal()).await),
            "FAIL CLIENT_SN_CONFLICT"
        );

        let renaming = json!({ "client_sn": "T1", "name": "新终端", "type": "30" });
        let renamed = till.call("terminal/update", renaming.clone()).await;
        let (expected, added) = (
            with(expected, renaming.clone()),
            format!("{added} ctime mtime deleted last_signon_time"),
        );
        check(&renamed, &with(expected.clone(), json!({ "version": "2" })), &added);

        let moved =
            till.call("terminal/update", with(renaming, json!({ "client_store_sn": "S2" }))).await;
        let place =
            json!({ "client_store_sn": "S2", "store_sn": data(&second)["sn"], "version": "3" });
        check(&moved, &with(expected, place), &added);
        assert_eq!(till.call("terminal/get", json!({ "client_sn": "T1" })).await, moved);
        assert_eq!(summarize(&till.pay("A", &Wallet::Wechat.barcode("00")).await), PAID);
    })
    .await;
}

#[tokio::test]
async fn a_store_cannot_be_created_for_another_merchant() {
    on_both_routes(async |_, till| {
        let foreign = with(store(till, "S1"), json!({ "merchant_sn": "somebody" }));
        assert_eq!(
            summarize(&till.call("store/create", foreign).await),
            "FAIL UPAY_MERCHANT_NOT_EXISTS"
        );
    })
    .await;
}
