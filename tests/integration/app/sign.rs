//! `feiqian sign`

use serde_json::json;
use tokio::process::Command;

use super::client::{DEMO, data, text};
use super::fixture::AppFixture;
use crate::harness::executable;

/// `words` are split at spaces.
async fn sign(words: &str) -> String {
    let mut command = Command::new(executable("feiqian"));
    let output = command.arg("sign").args(words.split(' ')).output().await.unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap().trim_end().to_owned()
}

/// The signatures were worked out with Python's hashlib and hmac.
#[tokio::test]
async fn sign_prints_the_string_and_its_signature() {
    for (words, string, signature) in [
        (
            "app --key k --app-id u --time 7 --nonce n get /p",
            "GET|/p|u|7|n",
            "2c74894b478be34f7218fe9fd81509ac8cc5359f",
        ),
        (
            "app --key k --app-id u --time 7 --nonce n POST /p?c=3 {\"b\":[1,2],\"a\":null}",
            "POST|/p|u|7|n|{a=&b=[1,2]&c=3}",
            "3735860b5a934ce4337dd0d836d26811651a3bed",
        ),
        (
            "app-web --key k fee=1 payType=T appOrderNo=N appId=u subject=s",
            "uNT1k",
            "07E3EA32CA021423683CF97169C00427",
        ),
        ("app-pay-data --key k b=2 a=1", "ka=1&b=2", "4ccb57e279149861f9d879d4b9250987"),
        (
            "app-notification --key k b=2 c= a=1 sign=0",
            "a=1&b=2&key=k",
            "f8f06afa2e241a36469b9dac959b3474",
        ),
        ("app-notification --key k param=e30=", "e30=k", "17cc27615060579b99f3d5921adfeceb"),
        ("shop --key k b=0 a=1", "a=1&b=0&key=k", "B3ECBCD1D91BA2F8A66C717DDD07384D"),
        (
            "wallet --key 987654321 account_id=jiangxu account_type=funshion api_service_code=balance_query \
             client_code=game nonce_str=19LQ68TII127 v=1.0",
            "account_id=jiangxu&account_type=funshion&api_service_code=balance_query\
             &client_code=game&nonce_str=19LQ68TII127&v=1.0&key=987654321",
            "3F8A4B77ACC01379714AEC1A37BAB774",
        ),
        (
            "shop-token --key k --merchant m --user 9 --expires-at 7",
            "eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9.eyJleHAiOjcsImlzcyI6Im0iLCJzdWIiOiI5In0",
            "Z-LY_FxCSaj8YIXDeQ7NXy0RzK4R3gBrRFxKZsbTiN8",
        ),
    ] {
        let output = sign(words).await;
        let expected = format!("string:    {string}\nsignature: {signature}\n");
        assert!(output.starts_with(&expected), "{output}");
    }
    assert_eq!(sign("app-web --key k appId=a").await, "error: appOrderNo is required");
}

#[tokio::test]
async fn the_gateway_accepts_what_sign_prints_for_scripts() {
    let fixture = AppFixture::start().await;
    let (id, secret) = (DEMO.id, DEMO.secret);
    let body = DEMO.order("A1", "AlipaySDK", 100, json!({}));
    let words =
        format!("app --key {secret} --app-id {id} --headers POST /api/v1/dopay?a=%2B {body}");
    let headers = sign(&words).await;
    let headers = headers.lines().map(|line| line.split_once(": ").unwrap());
    let call =
        headers.fold(fixture.post("/api/v1/dopay?a=%2B"), |call, it| call.header(it.0, it.1));
    data(&call.json(&body).await);

    let words =
        format!("app-web --key {secret} --query appId={id} appOrderNo=单+2 payType=WechatH5 fee=1");
    assert_eq!(fixture.get(&format!("/web/dopay?{}", sign(&words).await)).await.status, 302);
    assert_eq!(fixture.query("单+2").await["orderFee"], 1);

    let token = sign("shop-token --key demo-user-secret --merchant demo --user 9 --quiet").await;
    let create = fixture.post("/order/app/create").query(&[("access_token", token)]);
    let code = text(
        &create.json(&json!({ "id": 1, "orderSource": "IOS" })).await.ok()["data"]["orderCode"],
    );
    let query =
        sign(&format!("shop --key demo-shop-key --query orderCode={code} payChannel=10")).await;
    fixture.post(&format!("/payment/toPay.do?{query}")).await.ok();
}
