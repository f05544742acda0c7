//! Paying in web mode, as a browser without scripts would.

use serde_json::{Value, json};

use super::client::{DEMO, merged, query_of};
use super::fixture::{AppFixture, check_fields};
use crate::harness::{Reply, System};

impl AppFixture {
    pub(super) async fn web(&self, number: &str, pay_type: &str, more: Value) -> Reply {
        let urls = json!({
            "syncUrl": self.at("/返回?shop=1#top"),
            "cancelUrl": self.at("/gave-up"),
            "backUrl": self.at("/cart"),
        });
        self.app.web_dopay(self, &self.request(number, pay_type, merged(urls, more))).await
    }
}

#[track_caller]
pub(super) fn location(reply: &Reply) -> String {
    assert_eq!(reply.status, 302, "{reply:?}");
    reply.header("location").to_owned()
}

/// Where a wallet's page sends the payer afterwards.
pub(super) fn return_url(wallet_url: &str) -> String {
    let query = query_of(wallet_url);
    query.get("redirect_url").unwrap_or_else(|| &query["return_url"]).clone()
}

#[track_caller]
fn between(reply: &Reply, start: &str, end: &str) -> String {
    let html = reply.text();
    let Some((_, rest)) = html.split_once(start) else { panic!("no {start} in {html}") };
    rest.split_once(end).unwrap().0.to_owned()
}

fn bridge_parameters(page: &Reply) -> String {
    between(page, "type=\"application/json\">", "</script>")
}

#[track_caller]
fn check_page(reply: &Reply, status: u16, words: &str) {
    assert_eq!((reply.status, reply.header("content-type")), (status, "text/html; charset=utf-8"));
    let main = between(reply, "<main", "</main>");
    assert!(main.contains(words), "no {words} in {main}");
}

#[tokio::test]
async fn an_h5_payer_returns_to_sync_url_even_before_the_callback() {
    let fixture = AppFixture::start().await;
    for pay_type in ["WechatH5", "AlipayH5"] {
        let wallet = location(&fixture.web(pay_type, pay_type, json!({})).await);
        assert!(wallet.starts_with(&fixture.sandbox_url));
        let early = fixture.get(&return_url(&wallet)).await;
        check_page(&early, 200, "等待支付");
        check_page(&early, 200, &format!("href=\"{}\"", fixture.at("/cart")));

        fixture.pay_with(&wallet, json!({ "callbacks": 0 })).await;
        let back = location(&fixture.get(&return_url(&wallet)).await);
        assert!(back.starts_with(&fixture.at("/%E8%BF%94%E5%9B%9E?shop=1&param=")), "{back}");
        assert!(back.ends_with("#top"));
        let fields = DEMO.decode_param(&query_of(&back));
        check_fields(&fields, &format!("method=PAY&status=0&payFee=100&appOrderNO={pay_type}"));
        check_page(&fixture.web(pay_type, pay_type, json!({})).await, 400, "支付成功");
    }
    assert_eq!(fixture.notified("PAY").await.len(), 2);
}

#[tokio::test]
async fn giving_up_leads_to_cancel_url_unless_the_order_is_paid() {
    let fixture = AppFixture::start().await;
    let wallet = location(&fixture.web("A1", "AlipayH5", json!({})).await);
    let content: Value = serde_json::from_str(&query_of(&wallet)["biz_content"]).unwrap();
    let quit_url = content["quit_url"].as_str().unwrap();
    assert_eq!(location(&fixture.get(quit_url).await), fixture.at("/gave-up"));
    fixture.pay_with(&wallet, json!({ "callbacks": 0 })).await;
    check_fields(
        &DEMO.decode_param(&query_of(&location(&fixture.get(quit_url).await))),
        "status=0",
    );
}

#[tokio::test]
async fn jsapi_asks_wechat_who_pays_unless_the_app_says() {
    let fixture = AppFixture::start().await;
    let known = fixture.web("A1", "WechatJSAPI", json!({ "paymentUserID": "o-1" })).await;
    assert_eq!(fixture.pay(bridge_parameters(&known)).await["state"], "paid");

    let authorize = location(&fixture.web("A2", "WechatJSAPI", json!({})).await);
    let named = location(&fixture.get(&authorize).await);
    let elsewhere = query_of(&location(&fixture.web("A3", "WechatJSAPI", json!({})).await));
    let mixed = named.replace(&query_of(&named)["state"], &elsewhere["state"]);
    check_page(&fixture.get(&mixed).await, 400, "state");

    let page = fixture.get(&named).await;
    // A reload brings a code that is used up, so WeChat is asked again.
    let renamed = location(&fixture.get(&location(&fixture.get(&named).await)).await);
    assert_eq!(bridge_parameters(&fixture.get(&renamed).await), bridge_parameters(&page));
    fixture.pay(bridge_parameters(&page)).await;
    assert_eq!(fixture.notified("PAY").await.len(), 2);
}

#[tokio::test]
async fn starting_again_in_another_scene_closes_only_that_wallets_trade() {
    let fixture = AppFixture::start().await;
    fixture.order("A1", "WechatSDK").await;
    let alipay = location(&fixture.web("A1", "AlipayH5", json!({})).await);
    fixture.control("scan", json!({ "handle": alipay })).await.ok();
    location(&fixture.web("A1", "WechatH5", json!({})).await);
    let states: Vec<Value> = fixture.trades().await.iter().map(|it| it["state"].clone()).collect();
    assert_eq!(states, ["closed", "waiting", "waiting"]);
}

#[tokio::test]
async fn a_stale_wechat_link_is_renewed_under_the_same_number() {
    let fixture = AppFixture::start().await;
    let first = location(&fixture.web("A1", "WechatH5", json!({})).await);
    fixture.advance(360).await;
    let resume = between(&fixture.get(&return_url(&first)).await, "wechat\" href=\"", "\"");
    fixture.pay(location(&fixture.get(&resume).await)).await;
    assert_eq!((fixture.trades().await.len(), fixture.notified("PAY").await.len()), (1, 1));
}

#[tokio::test]
async fn the_first_request_fixes_what_the_sign_does_not_cover() {
    let fixture = AppFixture::start().await;
    location(&fixture.web("A1", "WechatH5", json!({ "extraParam": "first" })).await);
    let changed = json!({"extraParam": "x", "subject": "x", "asyncUrl": fixture.at("/x"), "syncUrl": fixture.at("/x")});
    let wallet = location(&fixture.web("A1", "AlipayH5", changed).await);
    check_page(&fixture.web("A1", "AlipayH5", json!({ "fee": 1 })).await, 400, "4005");

    assert_eq!(fixture.pay(&wallet).await["subject"], "演示商品");
    assert_eq!(fixture.notified("PAY").await[0]["extraParam"], "first");
    assert_eq!(fixture.server.received()[0].request.uri().path(), "/told");
    assert!(location(&fixture.get(&return_url(&wallet)).await).contains("shop=1"));
}

#[tokio::test]
async fn a_refusal_is_a_page_that_names_the_cause() {
    let setup = System::setup().merchant("demo", |demo| {
        demo.apps.get_mut(DEMO.id).unwrap().hosts = vec!["127.0.0.1".into()];
    });
    let fixture = AppFixture::with(setup).await;
    let before = fixture.items().await;
    let unlisted = fixture.at("/127.0.0.1").replacen("127.0.0.1", "localhost", 1);
    for (field, value, words) in [
        ("sign", "0", "9000: sign"),
        ("sign", "", "9000: sign"),
        ("appId", "nobody", "9003"),
        ("payType", "AlipaySDK", "4000: payType"),
        ("fee", "", "4003: fee"),
        ("fee", "1.5", "4003: fee"),
        ("cancelUrl", "", "4003: cancelUrl"),
        ("backUrl", "javascript:void(0)", "4003: backUrl"),
        ("syncUrl", &unlisted, "4003: syncUrl"),
        ("asyncUrl", &unlisted, "4003: asyncUrl"),
        ("backUrl", &unlisted, "4003: backUrl"),
        ("cancelUrl", &unlisted, "4003: cancelUrl"),
    ] {
        check_page(&fixture.web("A1", "AlipayH5", json!({ field: value })).await, 400, words);
    }
    assert_eq!(fixture.items().await, before);
    fixture.fault("wechat", "create", "refuse", 1).await;
    check_page(&fixture.web("A1", "WechatH5", json!({})).await, 400, "5000");
}

#[tokio::test]
async fn only_the_orders_own_link_shows_how_it_stands() {
    let fixture = AppFixture::start().await;
    let page_url = return_url(&location(&fixture.web("A1", "WechatH5", json!({})).await));
    let status_path = between(&fixture.get(&page_url).await, "data-status=\"", "\"");
    assert_eq!(fixture.get(&status_path).await.ok()["phase"], "waiting");
    let id = fixture.stored("A1").await.id;
    for link in [format!("{id}"), format!("{id}-"), format!("{id}-{}", "0".repeat(24))] {
        fixture.get(&format!("/cashier/status/{link}")).await.expect(404);
        for path in ["/web/return/", "/web/cancel/", "/web/resume?order="] {
            check_page(&fixture.get(&format!("{path}{link}")).await, 400, "4020");
        }
    }
    fixture.advance(601).await;
    assert_eq!(fixture.get(&status_path).await.ok(), json!({ "phase": "closed", "secsLeft": 0 }));
    check_page(&fixture.get(&page_url).await, 200, "订单已过期");
    check_page(&fixture.web("A1", "WechatH5", json!({})).await, 400, "订单已过期");
}
