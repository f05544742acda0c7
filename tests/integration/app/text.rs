//! Callers' text is returned unchanged.

use serde_json::json;

use super::client::{DEMO, data, handle, query_of};
use super::fixture::{AppFixture, WALLETS};
use super::web::{location, return_url};

const TEXTS: [&str; 6] = [
    "中文 😀 a+b&c=d 100% \"q\" 'q' <script>x</script>",
    "VIP+",
    "a%25b%2B",
    "~~~>>>??? GT680 \\ &sign=0",
    " two\nlines\t",
    "😀",
];

#[tokio::test]
async fn awkward_text_returns_unchanged_and_well_signed() {
    let fixture = AppFixture::start().await;
    for (text, (channel, pay_type)) in TEXTS.iter().flat_map(|text| WALLETS.map(|it| (text, it))) {
        let number = format!("{}+&=%中 {}", &channel[..1], fixture.server.received().len());
        let more = json!({ "subject": text, "extraParam": text });
        let launched = data(&fixture.dopay(&number, pay_type, more).await);
        assert_eq!(fixture.pay(handle(&launched)).await["callbacks"]["acknowledged"], 1, "{text}");
        let notified = fixture.notified("PAY").await.pop().unwrap();
        assert_eq!((&*notified["appOrderNO"], &*notified["extraParam"]), (&*number, *text));
        assert_eq!(
            [&launched["extraParam"], &fixture.query(&number).await["extraParam"]],
            [text, text]
        );
        let refund = json!({ "appOrderNo": number, "fee": 1, "remark": text });
        let refunded = data(&DEMO.keyed(fixture.post("/api/v1/refund")).json(&refund).await);
        assert_eq!(refunded["refundStatus"], if channel == "alipay" { 0 } else { 1 }, "{text}");
    }
}

#[tokio::test]
async fn awkward_text_stays_text_on_a_page_and_survives_the_return() {
    let fixture = AppFixture::start().await;
    let mut params = String::new();
    for (number, text) in TEXTS.iter().enumerate() {
        let more = json!({ "subject": text, "extraParam": text });
        let wallet = location(&fixture.web(&number.to_string(), "AlipayH5", more).await);
        let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let shown = format!("id=\"subject\">{}</dd>", escaped.replace('"', "&quot;"));
        assert!(fixture.get(&return_url(&wallet)).await.text().contains(&shown), "{shown}");
        fixture.pay(&wallet).await;
        let back = query_of(&location(&fixture.get(&return_url(&wallet)).await));
        assert_eq!(DEMO.decode_param(&back)["extraParam"], *text);
        params += &back["param"];
    }
    assert!(params.contains("GT680"), "no text needed a + in Base64");
}

#[tokio::test]
async fn a_long_subject_is_cut_for_the_channel_only() {
    let fixture = AppFixture::start().await;
    let subject = "茶".repeat(43);
    data(&fixture.dopay("A1", "WechatSDK", json!({ "subject": subject })).await);
    let sent = fixture.trade().await["subject"].as_str().unwrap().to_owned();
    assert!(sent.len() <= 127 && sent.starts_with(&"茶".repeat(40)), "{sent}");
    assert_eq!(fixture.stored("A1").await.subject, subject);
}
