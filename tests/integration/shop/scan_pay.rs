//! The page on which another person pays, as HTTP. tests/external opens it in a browser.

use serde_json::json;

use super::client::Shop;
use crate::harness::{Reply, System};

const WECHAT: &str = "Mozilla/5.0 (iPhone) Mobile MicroMessenger/8.0";
const ALIPAY: &str = "Mozilla/5.0 (iPhone) Mobile AlipayClient/10.5";
const PHONE: &str = "Mozilla/5.0 (iPhone) Mobile Safari";
const COMPUTER: &str = "Mozilla/5.0 (X11; Linux x86_64)";

/// Follows redirects, which lead only through the sandbox and back.
async fn open(system: &System, agent: &str, code: &str, query: &str) -> Reply {
    let mut url = format!("/payment/scanPay.do?orderCode={code}&{query}");
    for _ in 0..3 {
        let reply = system.get(&url).header("user-agent", agent).await;
        if reply.status != 302 {
            return reply;
        }
        url = reply.header("location").into();
        assert!(url.starts_with(&system.url) || url.starts_with(&system.sandbox_url), "{url}");
    }
    panic!("too many redirects");
}

#[tokio::test]
async fn each_browser_is_offered_or_starts_its_own_kind_of_payment() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    for (agent, query, shows, channel) in [
        (COMPUTER, "agentType=QR", "agentType=LINK\"><path", None),
        (PHONE, "agentType=QR&showType=COMMENT", "外教点评", None),
        (PHONE, "agentType=LINK", "payChannel=21", None),
        (COMPUTER, "agentType=LINK", "payChannel=11", None),
        (WECHAT, "agentType=LINK", "paySign", Some("21")),
        (WECHAT, "agentType=LINK&payChannel=11", "paySign", Some("21")),
        (WECHAT, "agentType=QR", "agentType=LINK\"><path", None),
        (ALIPAY, "agentType=QR", "agentType=LINK\"><path", None),
        (ALIPAY, "agentType=LINK", "alipay.trade.wap.pay", Some("11")),
        (ALIPAY, "agentType=LINK&returned=1", "payChannel=11", None),
        (PHONE, "agentType=LINK&payChannel=21", "redirect_url=", Some("21")),
        (PHONE, "agentType=LINK&payChannel=11", "alipay.trade.wap.pay", Some("11")),
        (COMPUTER, "agentType=LINK&payChannel=11", "alipay.trade.page.pay", Some("11")),
    ] {
        let code = shop.order("ann").await;
        let page = open(&system, agent, &code, query).await.text();
        let is_right = page.contains(shows) && page.contains(&format!("<dd>{code}</dd>"));
        assert!(is_right, "{agent} {query}: {page}");
        assert_eq!(page.contains("点评"), query.contains("COMMENT"));
        assert_eq!(shop.detail(&code).await["payChannel"], json!(channel), "{agent} {query}");
    }
}

#[tokio::test]
async fn a_payer_who_is_back_before_the_callback_sees_the_payment() {
    let system = System::start().await;
    let code = Shop::demo(&system).order("ann").await;
    open(&system, WECHAT, &code, "agentType=LINK").await;
    system.pay_with(&system.trades().await[0]["out_trade_no"], json!({ "callbacks": 0 })).await;
    for query in ["agentType=LINK&returned=1", "agentType=QR"] {
        assert!(open(&system, WECHAT, &code, query).await.text().contains("<h1>支付成功"));
    }
    assert_eq!(system.trades().await.len(), 1);
}

#[tokio::test]
async fn a_closed_channel_is_neither_offered_nor_started() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    shop.switch("20", "0").await;
    assert!(open(&system, WECHAT, &code, "agentType=LINK").await.text().contains("在浏览器中打开"));
    let page = open(&system, PHONE, &code, "agentType=LINK&payChannel=21").await.text();
    assert!(page.contains("payChannel=11") && !page.contains("payChannel=21"), "{page}");
    shop.switch("10", "0").await;
    assert!(open(&system, WECHAT, &code, "agentType=LINK").await.text().contains("暂不可用"));
    assert_eq!(shop.total("queryPayinfo.do", json!({})).await, 0);
}

#[tokio::test]
async fn a_bad_link_gets_a_page_that_says_so() {
    let system = System::start().await;
    let code = Shop::demo(&system).order("ann").await;
    for (code, query, status, shows) in [
        (code.as_str(), "agentType=SMS", 400, "agentType"),
        ("", "agentType=QR", 400, "orderCode"),
        ("16081311115007778767", "agentType=QR", 404, "订单不存在"),
    ] {
        let reply = open(&system, PHONE, code, query).await;
        assert!(reply.status == status && reply.text().contains(shows), "{reply:?}");
    }
}
