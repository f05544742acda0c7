//! Payment links that are opened by several people or from several addresses.

use http::Method;
use serde_json::json;

use super::{ALIPAY, PHONE, WECHAT, channel_calls};
use crate::app::client::{DEMO, query_of};
use crate::changes::apply;
use crate::harness::{Call, Reply, System};
use crate::shop::client::Shop;

fn link(system: &System, pay_type: &str) -> Call {
    let order = DEMO.order("W1", pay_type, 100, json!({ "cancelUrl": "http://127.0.0.1/cart" }));
    DEMO.web_dopay(system, &order)
}

async fn follow(system: &System, call: Call, agent: &str) -> Reply {
    let mut reply = call.header("user-agent", agent).await;
    while reply.status == 302 {
        reply = system.get(reply.header("location")).header("user-agent", agent).await;
    }
    reply
}

/// The payer's IP address that each of the order's attempts sent to its channel.
async fn addresses(system: &System) -> Vec<String> {
    let id = crate::app::client::data(&DEMO.query(system, "W1").await)["unionOrderID"].take();
    let id = feiqian_shared::model::OrderId::parse(id.as_str().unwrap()).unwrap();
    let order = system.gateway().any_order(&id).await.unwrap().unwrap();
    order.attempts.iter().filter_map(|attempt| attempt.trade.context.payer_ip.clone()).collect()
}

#[tokio::test]
async fn another_payer_or_address_gets_a_trade_of_its_own() {
    let system = System::start().await;
    let mut wallets = Vec::new();
    let visits = [
        (PHONE, "192.0.2.1"),
        (PHONE, "192.0.2.1"),
        (PHONE, "192.0.2.2"),
        ("Android", "192.0.2.2"),
    ];
    for (agent, address) in visits {
        let call = link(&system, "WechatH5").header("user-agent", agent);
        wallets.push(call.send_from(system.gateway(), address).await.header("location").to_owned());
    }
    wallets.dedup();
    assert_eq!(addresses(&system).await, ["192.0.2.1", "192.0.2.2", "192.0.2.2"]);
    system.pay(&wallets[2]).await;
    let states = Vec::from_iter(system.trades().await.iter().map(|trade| trade["state"].clone()));
    assert_eq!(states, ["closed", "closed", "paid"]);
}

#[tokio::test]
async fn only_a_trusted_proxy_is_believed_about_the_payers_address() {
    let system = System::start().await;
    apply(&system, |it| {
        it["trusted_proxies"] = json!(["198.51.100.0/24"]);
        it["merchants"]["demo"]["source_ranges"] =
            json!([{ "range": "192.0.2.7/32", "apis": ["app"] }]);
    })
    .await;
    for (source, forwarded) in [
        ("203.0.113.1", "192.0.2.1"),
        ("198.51.100.1", "10.0.0.1, 192.0.2.2"),
        ("198.51.100.1", "[2001:db8::1]:443, 198.51.100.9"),
        ("198.51.100.1", "unknown"),
    ] {
        let call = link(&system, "WechatH5").header("x-forwarded-for", forwarded);
        assert_eq!(call.send_from(system.gateway(), source).await.status, 302);
    }
    assert_eq!(
        addresses(&system).await,
        ["203.0.113.1", "192.0.2.2", "2001:db8::1", "198.51.100.1"]
    );
    let call = system
        .get("/api/v1/query/W1")
        .header("X-U", DEMO.id)
        .header("x-forwarded-for", "192.0.2.7");
    assert_eq!(call.send_from(system.gateway(), "198.51.100.1").await.ok()["status"], 9001);
}

#[tokio::test]
async fn no_number_of_views_spoils_an_order_or_makes_more_than_two_calls_each() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    let owners = shop.start_paying(&code, "20").await;
    let url = format!("/payment/scanPay.do?orderCode={code}&agentType=LINK");
    for view in 0..45 {
        if view == 1 {
            system.fault("wechat", "close", "lose_request", 1).await;
        }
        let query = ["&payChannel=21", "&payChannel=21", "&payChannel=11", "&returned=1"][view % 4];
        system.tap.take();
        system.get(&format!("{url}{query}")).header("user-agent", &format!("{PHONE} {view}")).await;
        let calls = system.tap.take().by("shop.scan_pay").to("").len();
        assert!(calls <= 2, "view {view} made {calls} calls");
    }
    assert_eq!(shop.total("queryPayinfo.do", json!({})).await, 1 + 16);
    assert_eq!(shop.start_paying(&code, "20").await, owners);
    assert!(follow(&system, system.get(&url), WECHAT).await.text().contains("paySign"));
    system.pay(shop.start_paying(&code, "10").await).await;
    assert_eq!(shop.detail(&code).await["orderStatus"], "PAID");
}

#[tokio::test]
async fn two_alternating_browsers_start_a_bounded_number_of_attempts() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let url = format!(
        "/payment/scanPay.do?orderCode={}&agentType=LINK&payChannel=11",
        shop.order("ann").await
    );
    for agent in [ALIPAY, "Firefox"].into_iter().cycle().take(12) {
        assert!(
            system.get(&url).header("user-agent", agent).await.text().contains("id=\"launch\"")
        );
    }
    assert_eq!(shop.total("queryPayinfo.do", json!({})).await, 5);
}

#[tokio::test]
async fn inside_a_wallet_a_payer_can_pay_or_is_told_to_open_a_browser() {
    let system = System::start().await;
    for (agent, pay_type) in [(WECHAT, "AlipayH5"), (ALIPAY, "WechatH5")] {
        let page = link(&system, pay_type).header("user-agent", agent).await;
        assert!(page.status == 200 && page.text().contains("在浏览器中打开"), "{page:?}");
    }
    assert_eq!(system.trades().await.len(), 0);
    assert!(follow(&system, link(&system, "WechatH5"), WECHAT).await.text().contains("paySign"));
    apply(&system, |it| it["merchants"]["demo"]["wechat"]["app_secret"] = json!(null)).await;
    assert!(
        follow(&system, link(&system, "WechatH5"), WECHAT).await.text().contains("在浏览器中打开")
    );
}

#[tokio::test]
async fn head_on_a_link_answers_and_starts_nothing() {
    let system = System::start().await;
    let wallet = link(&system, "WechatH5").await;
    let back = query_of(wallet.header("location"))["redirect_url"].clone();
    let code = Shop::demo(&system).order("ann").await;
    let sign = feiqian_shared::signing::md5_hex(format!("{}W2WechatH51{}", DEMO.id, DEMO.secret));
    let calls = channel_calls(&system).await;
    for (url, status) in [
        (
            format!(
                "/web/dopay?appId={}&appOrderNo=W2&payType=WechatH5&fee=1&sign={sign}",
                DEMO.id
            ),
            200,
        ),
        (format!("/payment/scanPay.do?orderCode={code}&agentType=LINK&payChannel=21"), 200),
        (back.replace("/return/", "/resume?order="), 200),
        (back, 200),
        ("/payment/scanPay.do?orderCode=1&agentType=LINK".into(), 404),
    ] {
        let reply = system.request(Method::HEAD, &url).header("user-agent", PHONE).await;
        assert_eq!((reply.status, reply.text()), (status, String::new()), "{url}");
    }
    assert_eq!(channel_calls(&system).await, calls);
    assert_eq!(DEMO.query(&system, "W2").await.ok()["status"], 4020);
}

#[tokio::test]
async fn the_shop_page_shows_the_merchants_own_texts() {
    let system = System::start().await;
    let words = json!({ "heading": "茶叶<代付>", "note": "付款后发货。", "payer": "同事" });
    apply(&system, |it| it["merchants"]["demo"]["shop"]["page"] = words).await;
    let url = format!(
        "/payment/scanPay.do?orderCode={}&agentType=",
        Shop::demo(&system).order("ann").await
    );
    for (agent_type, note) in [("LINK", "付款后发货。"), ("QR", "请同事用微信或支付宝扫码付款")]
    {
        let page =
            system.get(&format!("{url}{agent_type}")).header("user-agent", PHONE).await.text();
        assert!(
            page.contains("茶叶&lt;代付&gt;") && page.contains(note) && !page.contains("课程"),
            "{page}"
        );
    }
}

#[tokio::test]
async fn a_second_visitor_cannot_pay_an_order_whose_callback_is_late() {
    let system = System::start().await;
    for pay_type in ["WechatH5", "AlipayH5"] {
        let order = DEMO.order(pay_type, pay_type, 1, json!({ "cancelUrl": "http://127.0.0.1/" }));
        let wallet = DEMO.web_dopay(&system, &order).await;
        system.pay_with(wallet.header("location"), json!({ "callbacks": 0 })).await;
        let before = channel_calls(&system).await;
        let page = DEMO.web_dopay(&system, &order).header("user-agent", PHONE).await;
        assert!(page.text().contains("订单已支付"), "{page:?}");
        assert_eq!(channel_calls(&system).await - before, 2);
    }
}
