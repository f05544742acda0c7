//! Terminals that are activated or imported, the store API's own host, and the check-in's device.

use feiqian_shared::model::{ChannelId, MerchantId};
use feiqian_shared::signing::md5_hex;
use serde_json::{Value, json};

use super::{DAY_SECS, calls, sell, start};
use crate::changes::{apply, replace_account};
use crate::harness::{Reply, System};
use crate::ops::Operator;
use crate::ops::commands::feiqian;
use crate::pos::till::{Till, Wallet, at, with};
use crate::pos::{data, summarize};

const REFUNDED: &str = "REFUND_SUCCESS SUCCESS REFUNDED";

async fn set(system: &System, setting: &str, value: Value) {
    apply(system, |config| config["merchants"]["demo"]["shouqianba"][setting] = value).await;
}

async fn new_code(system: &System, fields: Value) -> Value {
    system.control("activation_code", fields).await.ok()["code"].take()
}

/// Activates or imports terminal `T1` of store `S1`.
async fn register_terminal(system: &System, action: &str, fields: Value) -> Reply {
    let body = with(json!({ "terminal": "T1", "store": "S1" }), fields);
    Operator::demo(system).post(&format!("terminals/{action}"), body).await
}

/// A terminal that another system activated, in the fields of an import.
async fn activated_elsewhere(system: &System) -> Value {
    let vendor = system.inspect("credentials").await["shouqianba"].take();
    let code = new_code(system, json!({})).await;
    let body = json!({ "app_id": vendor["vendor_app_id"], "code": code, "device_id": "old-till" })
        .to_string();
    let [sn, key] = ["vendor_sn", "vendor_key"].map(|name| vendor[name].as_str().unwrap());
    let request = system.post(&format!("{}/terminal/activate", system.sandbox_url));
    let signed =
        request.header("authorization", &format!("{sn} {}", md5_hex(format!("{body}{key}"))));
    let made = signed.body("application/json", body).await.ok()["biz_response"].take();
    with(made, json!({ "device_id": "old-till" }))
}

async fn credentials_pass(system: &System) -> Result<(), String> {
    let demo = system.gateway().merchants().get(&MerchantId::parse("demo").unwrap()).await.unwrap();
    demo.check_credentials(ChannelId::Shouqianba).await.map_err(|error| error.to_string())
}

/// Sells, lets the key lapse, and does all else that a till does, without the store API.
async fn check_works_for_days(system: &System, till: &Till) {
    sell(system, till, "A").await;
    system.advance(3 * DAY_SECS).await;
    system.fault("shouqianba", "checkin", "lose_reply", 1).await;
    system.advance(3 * DAY_SECS).await;
    assert_eq!(summarize(&till.refund("A", "R", 1000).await), REFUNDED);
    system.pay(&data(&till.precreate("B", Wallet::Alipay).await)["qr_code"]).await;
    let moved = till.transact("query", with(at("T1", "S2"), json!({ "client_sn": "B" }))).await;
    assert_eq!(summarize(&moved), "SUCCESS SUCCESS PAID");
    let renamed = json!({ "client_sn": "T1", "name": "后台", "type": "30" });
    assert_eq!(data(&till.call("terminal/update", renamed).await)["client_store_sn"], "S2");
    assert_eq!((calls(system, "store").await, calls(system, "terminal").await), (0, 0));
}

#[tokio::test]
async fn an_activated_terminal_takes_payments_and_a_repeat_makes_no_other() {
    for store_api in [json!(false), Value::Null] {
        let (system, till) = start().await;
        set(&system, "store_api", store_api).await;
        let code = json!({ "code": new_code(&system, json!({ "uses": 2 })).await });
        let made = register_terminal(&system, "activate", code.clone()).await.ok();
        assert_eq!(register_terminal(&system, "activate", code).await.ok(), made);
        assert_eq!(calls(&system, "activate").await, 1);
        assert_eq!(made["upstream_sn"], system.inspect("stores").await[0]["terminals"][0]["sn"]);
        check_works_for_days(&system, &till).await;
    }
}

#[tokio::test]
async fn an_imported_terminal_takes_payments_and_its_key_is_never_shown() {
    let (system, till) = start().await;
    set(&system, "store_api", json!(false)).await;
    let given = activated_elsewhere(&system).await;
    system.advance(3 * DAY_SECS).await;
    for (wrong, word) in [
        ("terminal_key", "ILLEGAL_SIGN"),
        ("device_id", "device_id"),
        ("terminal_sn", "INVALID_TERMINAL"),
    ] {
        let refused =
            register_terminal(&system, "import", with(given.clone(), json!({ wrong: "wrong" })))
                .await;
        assert!(refused.expect(409).to_string().contains(word), "{}", refused.text());
    }
    let operator = Operator::demo(&system);
    assert_eq!(operator.get("terminals").await.ok()["total"], 0);

    let made = register_terminal(&system, "import", given.clone()).await.ok();
    assert_eq!(register_terminal(&system, "import", given.clone()).await.ok(), made);
    let shown =
        format!("{made} {} {:?}", operator.get("actions").await.text(), system.items().await);
    let upstream = system.inspect("stores").await[0]["terminals"][0].take();
    for key in [&given["terminal_key"], &upstream["current_secret"]] {
        assert!(shown.contains("import_terminal") && !shown.contains(key.as_str().unwrap()));
    }
    check_works_for_days(&system, &till).await;
}

#[tokio::test]
async fn the_command_activates_and_imports() {
    let (system, till) = start().await;
    let (code, given) = (new_code(&system, json!({})).await, activated_elsewhere(&system).await);
    let [code, sn, key] =
        [&code, &given["terminal_sn"], &given["terminal_key"]].map(|it| it.as_str().unwrap());
    let run = async |line: String| feiqian(&system, &line.split(' ').collect::<Vec<_>>()).await;

    run(format!("terminal activate T1 --store S1 --code {code}")).await.unwrap();
    sell(&system, &till, "A").await;
    let import = format!(
        "terminal import T1 --store S1 --terminal-sn {sn} --terminal-key {key} --device-id old-till"
    );
    assert!(run(import.clone()).await.unwrap_err().contains("replaced"));
    assert_eq!(
        run(import + " --replace").await,
        Ok(format!("Terminal T1 is {sn} at Shouqianba\n"))
    );
    sell(&system, &till, "B").await;
}

#[tokio::test]
async fn without_the_store_api_a_till_is_told_that_it_is_not_activated() {
    let (system, till) = start().await;
    set(&system, "store_api", json!(false)).await;
    let refused = till.pay("A", &Wallet::Wechat.barcode("00")).await;
    assert_eq!(summarize(&refused), "FAIL UPAY_TERMINAL_STATUS_ABNORMAL");
    register_terminal(&system, "activate", json!({ "code": new_code(&system, json!({})).await }))
        .await
        .ok();
    sell(&system, &till, "A").await;

    assert_eq!(credentials_pass(&system).await, Ok(()));
    set(&system, "vendor_key", json!("wrong")).await;
    assert!(credentials_pass(&system).await.unwrap_err().contains("ILLEGAL_SIGN"));
    assert_eq!(calls(&system, "store").await, 0);
}

#[tokio::test]
async fn a_code_is_sent_once_and_a_bad_one_changes_nothing() {
    let (system, till) = start().await;
    let expired = new_code(&system, json!({})).await;
    system.advance(7 * DAY_SECS + 1).await;
    let (lost, foreign) = (new_code(&system, json!({})).await, json!({ "merchant": "other" }));
    system.fault("shouqianba", "activate", "lose_reply", 1).await;
    let unclear = register_terminal(&system, "activate", json!({ "code": lost })).await;
    assert!(unclear.expect(502).to_string().contains("may be used up"));
    assert_eq!(calls(&system, "activate").await, 1);

    for code in [lost, expired, new_code(&system, foreign).await] {
        let refused = register_terminal(&system, "activate", json!({ "code": code })).await;
        assert!(refused.expect(409).to_string().contains("code is unknown"));
    }
    for (action, fields, field) in [
        ("activate", json!({}), "code"),
        ("activate", json!({ "code": "1", "store": null }), "store"),
        (
            "import",
            json!({ "terminal_sn": "1\n2", "terminal_key": "k", "device_id": "d" }),
            "terminal_sn",
        ),
        ("import", json!({ "terminal_sn": "1", "terminal_key": "k" }), "device_id"),
    ] {
        let message =
            register_terminal(&system, action, fields).await.expect(400)["message"].take();
        assert!(message.as_str().unwrap().starts_with(field), "{message}");
    }
    assert_eq!(Operator::demo(&system).get("stores").await.ok()["total"], 0);
    register_terminal(&system, "activate", json!({ "code": new_code(&system, json!({})).await }))
        .await
        .ok();
    sell(&system, &till, "A").await;
}

#[tokio::test]
async fn a_terminal_is_replaced_only_on_request_and_its_sales_go_on() {
    let (system, till) = start().await;
    sell(&system, &till, "A").await;
    let open = till.precreate("B", Wallet::Wechat).await;
    let code = json!({ "code": new_code(&system, json!({})).await });
    assert_eq!(
        register_terminal(&system, "activate", code.clone()).await.expect(409)["error"],
        "terminal_registered"
    );
    register_terminal(&system, "activate", with(code, json!({ "replace": true }))).await.ok();
    system.pay(&data(&open)["qr_code"]).await;
    assert_eq!(summarize(&till.query("B").await), "SUCCESS SUCCESS PAID");

    // Under another account there is nothing to replace, and the former terminal is kept.
    set(&system, "store_api", json!(false)).await;
    replace_account(&system, "shouqianba", "next").await;
    let code = new_code(&system, json!({ "merchant": "next" })).await;
    register_terminal(&system, "activate", json!({ "code": code })).await.ok();
    system.advance(3 * DAY_SECS).await;
    sell(&system, &till, "C").await;
    assert_eq!(summarize(&till.refund("A", "R", 1000).await), REFUNDED);
    assert_eq!(super::alarms(&system).await, (0, 0));
}

#[tokio::test]
async fn a_terminal_checks_in_with_the_device_that_it_was_made_with() {
    let (system, till) = start().await;
    let described = |device| json!({ "client_sn": "T1", "name": "前台", "type": "30", "device_fingerprint": device });
    till.transact("query", json!({ "client_sn": "A", "client_terminal": described("first") }))
        .await;
    till.call("terminal/update", described("second")).await;
    system.advance(3 * DAY_SECS).await;
    sell(&system, &till, "A").await;
    assert_eq!(calls(&system, "checkin").await, 1);
}

#[tokio::test]
async fn only_the_store_api_goes_to_its_own_host() {
    let (system, till) = start().await;
    sell(&system, &till, "A").await;
    let elsewhere = system.merchant_server("gone").await;
    set(&system, "store_api_url", json!(elsewhere.url)).await;
    assert!(credentials_pass(&system).await.unwrap_err().contains("store_api = false"));
    system.advance(3 * DAY_SECS).await;
    sell(&system, &till, "B").await;
    let paths: Vec<_> =
        elsewhere.received().iter().map(|it| it.request.uri().path().to_owned()).collect();
    assert_eq!(paths, ["/v2/store/get"]);
}
