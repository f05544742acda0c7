//! Who may call, and what each may see.

use feiqian_shared::secret::Keyring;
use futures_util::future::join_all;
use serde_json::json;

use super::client::{App, DEMO, OTHER, data};
use super::fixture::{AppFixture, check_refusal};
use crate::harness::{Call, System};

const QUERY: &str = "/api/v1/query/A1";

fn signed_query(fixture: &AppFixture, app: App, age_secs: i64, nonce: &str) -> Call {
    app.signed(
        fixture.get(QUERY),
        &format!("GET|{QUERY}"),
        fixture.now().secs() - age_secs,
        nonce,
        "",
    )
}

#[tokio::test]
async fn the_signature_covers_the_body_and_the_query_as_they_were_written() {
    let fixture = AppFixture::start().await;
    let more =
        json!({ "reMark": null, "z": { "b": [1, "x", null], "a": true }, "subject": "茶 &" });
    let mut body = DEMO.order("A1", "AlipaySDK", 100, more);
    let tail = format!(
        "|{{appId={}&appOrderNo=A1&fee=100&from=a b&payType=AlipaySDK&reMark=&subject=茶 &\
         &z={{a=true&b=[1,x,]}}}}",
        DEMO.id
    );
    let send = |body: &serde_json::Value, nonce| {
        let call = fixture.post("/api/v1/dopay?from=a%20b").json(body);
        DEMO.signed(call, "POST|/api/v1/dopay", fixture.now().secs(), nonce, &tail)
    };
    data(&send(&body, "n1").await);
    body["fee"] = json!(1);
    check_refusal(&send(&body, "n2").await, 9000, "X-S");
}

#[tokio::test]
async fn no_parameters_and_an_escaped_path_may_be_signed_either_way() {
    let fixture = AppFixture::start().await;
    fixture.order("单 1", "AlipaySDK").await;
    let (sent, plain) = ("/api/v1/query/%E5%8D%95%201", "/api/v1/query/单 1");
    let ways = [(sent, ""), (sent, "|"), (sent, "|{}"), (plain, "")];
    for (nonce, (path, tail)) in ways.into_iter().enumerate() {
        let (target, now) = (format!("GET|{path}"), fixture.now().secs());
        let call = DEMO.signed(fixture.get(sent), &target, now, &nonce.to_string(), tail);
        assert_eq!(data(&call.await)["appOrderNO"], "单 1");
    }
}

#[tokio::test]
async fn a_bad_credential_gets_its_own_status_and_stores_nothing() {
    let fixture = AppFixture::start().await;
    let before = fixture.items().await;
    let stranger = App { id: "nobody000000000000000001", ..DEMO };
    let headers = |pairs: &[(&str, &str)]| {
        pairs.iter().fold(fixture.get(QUERY), |call, (name, value)| call.header(name, value))
    };
    for (call, status, words) in [
        (fixture.get(QUERY), 9001, "X-U"),
        (fixture.get(QUERY).bearer("demo-key"), 9001, "X-U"),
        (headers(&[("X-U", DEMO.id)]), 9001, "X-T"),
        (headers(&[("X-U", DEMO.id), ("X-T", "1"), ("X-R", "n")]), 9001, "X-S"),
        (headers(&[("X-U", DEMO.id), ("X-T", "noon"), ("X-R", "n"), ("X-S", "0")]), 9001, "X-T"),
        (signed_query(&fixture, DEMO, 0, &"n".repeat(33)), 9001, "X-R"),
        (signed_query(&fixture, DEMO, 301, "n"), 9002, "X-T"),
        (signed_query(&fixture, DEMO, -900, "n"), 9002, "X-T"),
        (signed_query(&fixture, stranger, 0, "n"), 9003, "appId"),
        (stranger.keyed(fixture.get(QUERY)), 9003, "appId"),
        (signed_query(&fixture, App { secret: OTHER.secret, ..DEMO }, 0, "n"), 9000, "X-S"),
        (App { api_key: "wrong", ..DEMO }.keyed(fixture.get(QUERY)), 9000, "API key"),
        (App { api_key: OTHER.api_key, ..DEMO }.keyed(fixture.get(QUERY)), 9000, "API key"),
    ] {
        check_refusal(&call.await, status, words);
    }
    assert_eq!(fixture.items().await, before);
}

#[tokio::test]
async fn a_nonce_serves_once_for_each_app() {
    let fixture = AppFixture::start().await;
    let racing =
        join_all((0..5).map(|_| signed_query(&fixture, DEMO, -299, "n").into_future())).await;
    let mut statuses: Vec<_> = racing.iter().map(|reply| reply.ok()["status"].as_u64()).collect();
    statuses.sort();
    assert_eq!(statuses, [4020, 9004, 9004, 9004, 9004].map(Some));
    check_refusal(&signed_query(&fixture, OTHER, 0, "n").await, 4020, "no such order");
    fixture.advance(700).await;
    check_refusal(&signed_query(&fixture, DEMO, 0, "n").await, 9004, "X-R");
}

#[tokio::test]
async fn an_app_sees_only_its_own_orders() {
    const SIBLING: App = App { id: "sibling00000000000000024", ..DEMO };
    let setup = System::setup().merchant("demo", |demo| {
        demo.apps.insert(SIBLING.id.into(), demo.apps[DEMO.id].clone());
    });
    let fixture = AppFixture::with(setup).await;
    fixture.paid_order("A1", "AlipaySDK").await;
    let id = fixture.refunding("A1", "R1", 10).await;
    for (app, status, words) in [(SIBLING, 4010, "another app"), (OTHER, 4320, "no such refund")] {
        check_refusal(&app.refund_query(&fixture, &id).await, status, words);
        check_refusal(&app.query(&fixture, "A1").await, 4020, "no such order");
        check_refusal(&app.refund(&fixture, "A1", "R2", 10).await, 4020, "no such order");
        let as_demo = DEMO.order("A2", "AlipaySDK", 7, json!({}));
        check_refusal(&app.dopay(&fixture, &as_demo).await, 4010, "appId");
        data(&app.dopay(&fixture, &app.order("A1", "AlipaySDK", 7, json!({}))).await);
    }
    assert_eq!(fixture.query("A1").await["orderFee"], 100);
}

#[tokio::test]
async fn a_previous_secret_still_verifies_while_the_new_one_signs() {
    let setup = System::setup().merchant("demo", |demo| {
        let secrets: Keyring = serde_json::from_value(json!(["new", DEMO.secret])).unwrap();
        demo.apps.get_mut(DEMO.id).unwrap().secret = secrets;
    });
    let fixture =
        AppFixture { app: App { secret: "new", ..DEMO }, ..AppFixture::with(setup).await };
    fixture.paid_order("A1", "WechatSDK").await;
    assert_eq!(data(&signed_query(&fixture, DEMO, 0, "n").await)["status"], 0);
    assert_eq!(fixture.notified("PAY").await.len(), 1);
}
