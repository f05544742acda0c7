//! A signed string cannot be parsed as a different set of fields.

use serde_json::json;

use super::check_says;
use crate::app::client::{self as app, DEMO, query_of};
use crate::changes::apply;
use crate::harness::System;
use crate::shop::client::Shop;
use crate::wallet::client::{self as wallet, ACKNOWLEDGEMENT, Wallet, with};

const FORGERY: &str = "x&method=PAY&orderFee=999900&payDate=1&payFee=999900&paymentId=4200";

#[tokio::test]
async fn a_link_cannot_smuggle_a_notifications_field() {
    let system = System::start().await;
    for (name, value) in [
        ("extraParam", FORGERY),
        ("extraParam", "x&status=0"),
        ("extraParam", "x&ORDERFEE=9"),
        ("appOrderNo", "1&arrFee=9"),
        ("asyncUrl", "http://127.0.0.1/paid?a=1&payFee=9"),
    ] {
        let order = DEMO.order("W1", "WechatH5", 1, json!({ name: value }));
        let page = DEMO.web_dopay(&system, &order).await;
        assert!(page.status == 400 && page.text().contains(&format!("4003: {name}")), "{page:?}");
    }
    assert_eq!(system.trades().await.len(), 0);
    for (number, harmless) in
        ["a=1&b=2", "orderFee=9", "R&D", "a&method", "&xmethod=1"].iter().enumerate()
    {
        let more =
            json!({ "extraParam": harmless, "syncUrl": "http://127.0.0.1/back?a=1&status=2" });
        let wallet =
            DEMO.web_dopay(&system, &DEMO.order(&number.to_string(), "WechatH5", 1, more)).await;
        system.pay(wallet.header("location")).await;
        let back = system.get(&query_of(wallet.header("location"))["redirect_url"]).await;
        assert_eq!(DEMO.decode_param(&query_of(back.header("location")))["extraParam"], *harmless);
    }
}

#[tokio::test]
async fn a_servers_own_url_is_not_signed_for_a_payer_if_it_reads_as_fields() {
    let system = System::start().await;
    let urls = json!({
        "asyncUrl": format!("{}/healthz?a=1&method=notify", system.url), "syncUrl": "http://127.0.0.1/back",
    });
    app::data(&DEMO.dopay(&system, &DEMO.order("A1", "AlipaySDK", 1, urls)).await);
    let wallet = DEMO.web_dopay(&system, &DEMO.order("A1", "WechatH5", 1, json!({}))).await;
    system.pay(wallet.header("location")).await;
    let back = system.get(&query_of(wallet.header("location"))["redirect_url"]).await;
    let fields = DEMO.decode_param(&query_of(back.header("location")));
    assert_eq!((&*fields["asyncUrl"], &*fields["orderFee"]), ("", "1"));
}

#[tokio::test]
async fn a_wallet_signature_cannot_be_reused_for_differently_split_fields() {
    let system = System::start().await;
    let client = Wallet::demo(&system);
    let hidden = "x&nonce_str=N&pay_scene=qr_code&payment_fee=1&return_url=http://127.0.0.1/?";
    let fields = with(client.order("recharge", 0), wallet::qr_payment("WEIXIN", 9000));
    let meant = client.signed("create_order_and_pay", with(fields, json!({ "item_name": hidden })));
    let mut forged = meant.clone();
    let swallowed = format!(
        "http://127.0.0.1/?&nonce_str={}&pay_scene=qr_code&payment_fee=9000",
        meant["nonce_str"]
    );
    let changes =
        [("item_name", "x"), ("nonce_str", "N"), ("payment_fee", "1"), ("return_url", &swallowed)];
    forged.extend(changes.map(|(name, value)| (name.to_owned(), value.to_owned())));
    assert_eq!(wallet::sign(&forged, "987654321"), meant["sign"]);
    for (request, blamed) in [(meant, "item_name"), (forged, "return_url")] {
        let reply = system.get("/trade/api").query(&request).await.ok();
        assert_eq!(reply["return_code"], "PARAM_ERROR");
        check_says(&reply["return_msg"], blamed);
    }
    let ordinary =
        json!({ "item_name": "a=1&b=2", "return_url": "http://127.0.0.1/?a=1&type=2&order_id=3" });
    client.done("create_order", with(client.order("recharge", 0), ordinary)).await;
}

#[tokio::test]
async fn app_and_shop_requests_refuse_values_that_parse_as_further_fields() {
    let system = System::start().await;
    let order = DEMO.order("A1", "AlipaySDK", 1, json!({ "subject": "x&fee=2" }));
    let tail =
        format!("|{{appId={}&appOrderNo=A1&fee=1&payType=AlipaySDK&subject=x&fee=2}}", DEMO.id);
    for (nonce, status, blamed) in [("n", 4003, "subject"), ("n|{", 9001, "X-R")] {
        let call = system.post("/api/v1/dopay").json(&order);
        let reply =
            DEMO.signed(call, "POST|/api/v1/dopay", system.now().secs(), nonce, &tail).await.ok();
        assert_eq!(reply["status"], status);
        check_says(&reply["message"], blamed);
    }
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "10").await;
    let refused = shop.to_refund(&code, "1&refundResult=S&z=", Some(1)).await.expect(400);
    check_says(&refused["returnMsg"], "refundId");
    let fields = json!({ "orderCode": code, "payChannel": "10", "source": "ios&price=1" });
    check_says(&shop.to_pay(fields).await.expect(400)["returnMsg"], "source");
}

#[tokio::test]
async fn a_setting_has_the_wallet_sign_the_callbacks_own_query() {
    let system = System::start().await;
    apply(&system, |it| it["merchants"]["demo"]["wallet"]["sign_callback_query"] = json!(true))
        .await;
    let server = system.merchant_server(ACKNOWLEDGEMENT).await;
    let notifying =
        |query: &str| Wallet::demo(&system).notifying(&format!("{}/paid?{query}", server.url));
    notifying("zone=%E5%8C%97+1&a=").recharge(100).await;
    system.advance(1).await;
    let received = server.received()[0].query();
    assert_eq!(
        (&*received["zone"], &received["sign"]),
        ("北 1", &wallet::sign(&received, "987654321"))
    );
    for query in ["payment_fee=1", "api_service_code=x", "a=1&a=2", "a=1%26recharge_fee%3D9"] {
        let client = notifying(query);
        let reply = client.call("create_order", client.order("recharge", 0)).await;
        assert_eq!(reply["return_code"], "URL_ERROR", "{query}");
    }
}
