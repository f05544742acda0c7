//! Every API works under a provider, with no change for its callers.

use serde_json::json;

use super::{DAY_SECS, PROVIDER, START, check_books, matched, move_under_provider, start};
use crate::app::client::{self as app, DEMO};
use crate::changes::{TestOrder, apply};
use crate::harness::System;
use crate::kiosk::device::Device;
use crate::pos::till::{self, Route, Till};
use crate::shop::client::Shop;
use crate::v1::client::{V1, handle, next_action, refusal};
use crate::wallet::client::Wallet;

#[tokio::test]
async fn all_six_apis_take_payments_refund_them_and_reconcile() {
    let system = start().await;
    let device = Device::demo(&system);
    let (sold, abandoned) = (device.order("1").await, device.order("2").await);
    system.pay(&sold["codeUrl"]).await;

    let till = Till::new(&system, Route::Direct);
    for wallet in till::Wallet::BOTH {
        let [refunded, revoked] = ["R", "V"].map(|kind| format!("{kind}{}", wallet.payway()));
        for number in [&refunded, &revoked] {
            assert_eq!(
                till.pay(number, &wallet.barcode("00")).await["biz_response"]["result_code"],
                "PAY_SUCCESS"
            );
        }
        till.refund(&refunded, "1", 100).await;
        assert_eq!(till.revoke(&revoked).await["biz_response"]["result_code"], "CANCEL_SUCCESS");
    }
    for channel in ["wechat", "alipay"] {
        TestOrder::paid(&system, channel).await.refund("K", 300).await;
    }
    let in_browser = DEMO.web_dopay(&system, &DEMO.order("H5", "WechatH5", 100, json!({}))).await;
    system.pay(in_browser.header("location")).await;
    assert_eq!(app::data(&DEMO.query(&system, "H5").await)["payFee"], 100);

    let wallet = Wallet::demo(&system);
    wallet.recharge(1000).await;
    assert_eq!(wallet.balance().await, 1000);
    let shop = Shop::demo(&system);
    shop.paid_order("7", "20").await;
    let api = V1::demo(&system);
    assert_eq!(api.refund(&api.paid_intent().await, json!({})).await.ok()["status"], "succeeded");

    system.advance(DAY_SECS).await;
    system.control("pay", json!({ "handle": abandoned["codeUrl"] })).await.expect(409);
    assert!(system.trades().await.iter().all(|trade| trade["provider"] == PROVIDER));
    assert_eq!([matched(&system, "demo").await, matched(&system, "other").await], [10, 8]);
    check_books(&system).await;
}

#[tokio::test]
async fn launch_parameters_are_signed_for_the_app_that_the_payer_is_in() {
    for has_own_apps in [true, false] {
        let system = System::setup().starting_at(START).start().await;
        move_under_provider(&system, "demo", has_own_apps).await;
        let (api, owner) = (V1::demo(&system), if has_own_apps { "demo" } else { PROVIDER });
        let main_app =
            system.inspect(&format!("credentials?merchant={owner}")).await["wechat"]["app_id"]
                .take();
        let login =
            system.control("login", json!({ "channel": "wechat", "merchant": owner })).await.ok();
        for (options, app_id) in [
            (json!({ "client": "mini_program", "code": login["code"] }), &login["app_id"]),
            (json!({ "client": "jsapi", "openid": "o1" }), &main_app),
            (json!({ "client": "android" }), &main_app),
        ] {
            let intent = api.confirmed("wechat_pay", options).await.ok();
            assert_eq!(next_action(&intent)["app_id"], *app_id);
            system.pay(handle(&intent)).await;
            assert_eq!(api.again(&intent).await["status"], "succeeded");
        }
        check_books(&system).await;
    }
}

#[tokio::test]
async fn payouts_are_refused_under_a_provider() {
    let system = start().await;
    for destination in ["wechat_pay:o1", "alipay:2088102100000001"] {
        let reply = V1::other(&system)
            .post("payouts", &crate::payouts::fields("1", destination, 100))
            .await;
        assert_eq!(refusal(&reply, 400).0, "payouts_not_allowed");
    }
    assert_eq!(system.inspect("payouts").await, json!([]));
}

#[tokio::test]
async fn a_withdrawn_grant_leaves_open_trades_unknown_until_it_is_back() {
    let system = start().await;
    let (api, grant) = (V1::demo(&system), json!({ "provider": PROVIDER, "merchant": "demo" }));
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    system.pay_with(handle(&intent), json!({ "callbacks": 0 })).await;
    system
        .control(
            "authorize",
            crate::wallet::client::with(grant.clone(), json!({ "granted": false })),
        )
        .await
        .ok();
    system.advance(600).await;
    assert_eq!(api.again(&intent).await["status"], "requires_action");

    let granted = system.control("authorize", grant).await.ok();
    apply(&system, |it| {
        it["merchants"]["demo"]["provider"]["alipay"]["app_auth_token"] =
            granted["app_auth_token"].clone()
    })
    .await;
    system.advance(3600).await;
    assert_eq!(api.again(&intent).await["status"], "succeeded");
    check_books(&system).await;
}
