//! A provider's signature is good for all its merchants, so it never decides whose a message is.

use serde_json::{Value, json};
use tokio::process::Command;

use super::{DAY, DAY_SECS, PROVIDER, check_books, matched, start};
use crate::changes::{apply, attention_list};
use crate::harness::{System, executable};
use crate::pos::till::{self, Route, Till};
use crate::v1::client::{V1, handle};

/// The options of a payment by QR code at each channel.
const BY_CODE: [(&str, &str, &str); 2] =
    [("wechat", "wechat_pay", "web"), ("alipay", "alipay", "qr")];

async fn unpaid(api: &V1, wallet: &str, client: &str) -> Value {
    api.confirmed(wallet, json!({ "client": client })).await.ok()
}

/// `other`'s merchant number at a channel.
async fn others_number(system: &System, channel: &str) -> Value {
    let given = system.inspect("credentials?merchant=other").await;
    given[channel][if channel == "wechat" { "mch_id" } else { "seller_id" }].clone()
}

#[tokio::test]
async fn a_callback_of_another_sub_merchant_does_not_pay_an_order_of_the_same_number() {
    let system = start().await;
    let api = V1::demo(&system);
    for (channel, wallet, client) in BY_CODE {
        let intent = unpaid(&api, wallet, client).await;
        let forged = json!({ "tamper": { "mch_id": others_number(&system, channel).await }, "charge": false });
        assert_eq!(system.pay_with(handle(&intent), forged).await["callbacks"]["acknowledged"], 1);
        assert_eq!(api.again(&intent).await["status"], "requires_action", "{channel}");
    }
    let intent = unpaid(&api, "wechat_pay", "web").await;
    system
        .pay_with(
            handle(&intent),
            json!({ "tamper": { "provider_id": "1900000002" }, "charge": false }),
        )
        .await;
    assert_eq!(api.again(&intent).await["status"], "requires_action");
    assert_eq!(attention_list(&system, "incidents").await.len(), 3);
}

#[tokio::test]
async fn real_callbacks_that_are_sent_to_another_sub_merchant_change_no_order() {
    let system = start().await;
    let server = system.merchant_server("success").await;
    apply(&system, |config| config["public_url"] = json!(server.url)).await;
    let api = V1::other(&system);
    let replay = async |merchant: &str| {
        let request = server.received().pop().unwrap().request;
        let mut call = system.post(&request.uri().path().replace("other", merchant));
        for (name, value) in
            request.headers().iter().filter(|(name, _)| name.as_str().starts_with("wechatpay"))
        {
            call = call.header(name.as_str(), value.to_str().unwrap());
        }
        assert_eq!(call.body("text/plain", request.into_body()).await.status, 200);
    };
    for (channel, wallet, client) in BY_CODE {
        let intent = unpaid(&api, wallet, client).await;
        let trade = system.pay(handle(&intent)).await;
        replay("demo").await;
        assert_eq!(api.again(&intent).await["status"], "requires_action", "{channel}");
        replay("other").await;
        assert_eq!(api.again(&intent).await["status"], "succeeded", "{channel}");

        let refund = json!({ "handle": trade["out_trade_no"], "amount": 100, "callbacks": 1 });
        system.control("refund", refund).await.ok();
        for (merchant, refunded) in [("demo", 0), ("other", 100)] {
            replay(merchant).await;
            assert_eq!(
                api.get("charges").await["data"][0]["amount_refunded"],
                refunded,
                "{channel}"
            );
        }
    }
    assert!(attention_list(&system, "incidents").await.iter().all(|it| it["order"].is_null()));
}

#[tokio::test]
async fn a_reply_about_another_sub_merchant_settles_nothing() {
    let system = start().await;
    let api = V1::demo(&system);
    for (channel, wallet, client) in BY_CODE {
        let intent = unpaid(&api, wallet, client).await;
        system.pay_with(handle(&intent), json!({ "callbacks": 0 })).await;
        system.fault(channel, "query", "other_merchant", 1000).await;
        system.advance(120).await;
        assert_eq!(api.again(&intent).await["status"], "requires_action", "{channel}");
        system.fault(channel, "query", "other_merchant", 0).await;
        system.advance(120).await;
        assert_eq!(api.again(&intent).await["status"], "succeeded", "{channel}");
    }

    system.fault("wechat", "query", "other_merchant", 1000).await;
    let till = Till::new(&system, Route::Direct);
    let sale =
        tokio::spawn(async move { till.pay("1", &till::Wallet::Wechat.barcode("03")).await });
    system.until_held(1).await;
    system.advance(60).await;
    assert_ne!(sale.await.unwrap()["biz_response"]["result_code"], "PAY_SUCCESS");
    system.fault("wechat", "query", "other_merchant", 0).await;
    system.advance(600).await;
    check_books(&system).await;
}

#[tokio::test]
async fn another_sub_merchants_bill_rows_are_skipped_in_a_download_and_refused_in_an_upload() {
    let system = start().await;
    for api in [V1::demo(&system), V1::other(&system)] {
        for (_, wallet, client) in BY_CODE {
            system.pay(handle(&unpaid(&api, wallet, client).await)).await;
        }
    }
    system.fault("wechat", "bill", "other_merchant", 1000).await;
    system.advance(DAY_SECS).await;
    assert_eq!([matched(&system, "demo").await, matched(&system, "other").await], [2, 2]);

    for (channel, provider) in
        [("wechat", format!("&provider={PROVIDER}")), ("alipay", String::new())]
    {
        let url = format!(
            "{}/control/bill?channel={channel}&date={DAY}&merchant=other{provider}",
            system.sandbox_url
        );
        let path = system.data().join("bill");
        std::fs::write(&path, system.get(&url).await.body).unwrap();
        for (token, is_accepted) in [("demo-operator", false), ("other-operator", true)] {
            let mut command = Command::new(executable("feiqian"));
            command
                .args(["reconcile", "--url", &system.url, "--token", token, "--file"])
                .arg(&path);
            let output = command.output().await.unwrap();
            let is_named = String::from_utf8_lossy(&output.stderr)
                .contains(others_number(&system, channel).await.as_str().unwrap());
            assert_eq!(
                (output.status.success(), is_named),
                (is_accepted, !is_accepted),
                "{output:?}"
            );
        }
    }
    assert_eq!(
        crate::ops::Operator::demo(&system).get("differences").await.ok()["differences"],
        json!([])
    );
}
