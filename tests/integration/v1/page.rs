//! The hosted page, as HTML. tests/external/test_checkout_page.py opens it in a browser.

use http::Method;
use serde_json::{Value, json};

use super::client::{PHONE, V1, handle, id, line, method};
use crate::changes::apply;
use crate::harness::{Reply, System};
use crate::wallet::client::with;

const WECHAT: &str = "Mobile MicroMessenger/8";
const ALIPAY: &str = "Mobile AlipayClient/10";
const DESKTOP: &str = "Mozilla/5.0 (X11; Linux)";

async fn open(system: &System, url: &Value, agent: &str) -> Reply {
    system.get(url.as_str().unwrap()).header("user-agent", agent).await
}

#[tokio::test]
async fn users_texts_stay_text() {
    let system = System::start().await;
    let attack = "</p><script>alert(1)</script>\"'";
    apply(&system, |config| {
        config["merchants"]["demo"]["name"] = json!(attack);
        config["merchants"]["demo"]["logo"] = json!("<svg onload='alert(1)'></svg>");
    })
    .await;
    let mut item = line(attack, 100, 2);
    item["price_data"]["product_data"]["description"] = json!(attack);
    let url = format!("https://shop.example/?id={{CHECKOUT_SESSION_ID}}&x={attack}");
    let fields = json!({ "line_items": [item], "metadata": { "note": attack }, "success_url": url, "cancel_url": url });
    let session = V1::demo(&system).session(fields).await;
    let before = open(&system, &session["url"], DESKTOP).await.text();
    system.pay(&session["url"]).await;
    let after = open(&system, &session["url"], DESKTOP).await.text();
    for page in [&before, &after] {
        assert!(!page.contains("<script>alert") && !page.contains("onload"), "{page}");
        assert_eq!(page.matches("&lt;script&gt;alert(1)").count(), 5, "{page}");
    }
    assert!(after.contains(&format!("https://shop.example/?id={}&amp;", id(&session))));
}

#[tokio::test]
async fn looking_at_the_page_starts_no_payment_outside_a_wallet() {
    let system = System::start().await;
    let session = V1::demo(&system).session(json!({})).await;
    assert!(
        open(&system, &session["url"], DESKTOP)
            .await
            .text()
            .contains(&format!("data-text={}", session["url"]))
    );
    let on_a_phone = open(&system, &session["url"], PHONE).await.text();
    assert!(on_a_phone.contains("?wallet=wechat_pay") && on_a_phone.contains("?wallet=alipay"));
    let preview = system
        .request(Method::HEAD, session["url"].as_str().unwrap())
        .header("user-agent", ALIPAY)
        .await;
    assert_eq!(
        (preview.status, V1::demo(&system).again(&session).await["payment_intent"].is_null()),
        (200, true)
    );

    assert!(
        open(&system, &session["url"], ALIPAY)
            .await
            .header("location")
            .contains("alipay.trade.wap.pay")
    );
    assert!(
        open(&system, &session["url"], WECHAT)
            .await
            .header("location")
            .contains("/connect/oauth2/authorize")
    );
}

#[tokio::test]
async fn a_wallet_that_the_session_does_not_allow_is_never_started() {
    let system = System::start().await;
    let session =
        V1::demo(&system).session(json!({ "payment_method_types": ["wechat_pay"] })).await;
    let asking = json!(format!("{}?wallet=alipay", session["url"].as_str().unwrap()));
    assert!(open(&system, &asking, ALIPAY).await.text().contains("请在浏览器中打开"));
    assert_eq!(open(&system, &asking, PHONE).await.status, 200);
}

#[tokio::test]
async fn the_language_follows_the_payer_the_session_and_the_browser() {
    let system = System::start().await;
    for (locale, query, browser, language) in [
        ("", "", "", "zh-CN"),
        ("auto", "", "fr, en;q=0.8", "en"),
        ("", "", "en-US, zh;q=0.5", "zh-CN"),
        ("en", "", "zh-CN", "en"),
        ("en", "?lang=zh-CN", "en", "zh-CN"),
    ] {
        let session = V1::demo(&system).session(json!({ "locale": locale })).await;
        let page = system
            .get(&format!("{}{query}", session["url"].as_str().unwrap()))
            .header("accept-language", browser);
        assert!(
            page.await.text().contains(&format!("<html lang=\"{language}\">")),
            "{locale} {query} {browser}"
        );
    }
}

#[tokio::test]
async fn an_intents_redirect_picks_the_page_for_the_device_and_returns_with_the_result() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let fields = json!({ "confirm": true, "return_url": "https://shop.example/back?a=1" });
    let intent = api.intent(with(method("alipay", json!({})), fields)).await.ok();
    let url = handle(&intent);
    assert!(open(&system, &url, PHONE).await.header("location").contains("alipay.trade.wap.pay"));
    let on_a_desktop = open(&system, &url, DESKTOP).await;
    assert!(on_a_desktop.header("location").contains("alipay.trade.page.pay"));
    assert_eq!(api.again(&intent).await["next_action"], intent["next_action"]);

    system.pay_with(on_a_desktop.header("location"), json!({ "callbacks": 0 })).await;
    let back = open(&system, &json!(format!("{}?returned=1", url.as_str().unwrap())), DESKTOP)
        .await
        .text();
    let (id, secret) = (id(&intent), intent["client_secret"].as_str().unwrap());
    let query = format!(
        "a=1&amp;payment_intent={id}&amp;payment_intent_client_secret={secret}&amp;redirect_status=succeeded"
    );
    assert!(back.contains(&query), "{back}");
}

#[tokio::test]
async fn h5_is_ordered_for_the_payers_own_address() {
    let system = System::start().await;
    let intent =
        V1::demo(&system).confirmed("wechat_pay", json!({ "client": "mobile_web" })).await.ok();
    let visit = system.get(handle(&intent).as_str().unwrap()).header("user-agent", PHONE);
    let link = visit.send_from(system.gateway(), "203.0.113.9").await.header("location").to_owned();
    assert_eq!(
        system.control("pay", json!({ "handle": link, "ip": "203.0.113.1" })).await.status,
        409
    );
    system.pay_with(link, json!({ "ip": "203.0.113.9" })).await;
}
