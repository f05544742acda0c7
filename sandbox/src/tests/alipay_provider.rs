//! Alipay's ISV mode.

use std::io::{Cursor, Read};

use super::alipay_client::order;
use super::*;

fn token(authorization: &Authorization) -> Value {
    json!({ "app_auth_token": authorization.app_auth_token })
}

#[test]
fn a_providers_trade_is_the_merchants_and_is_seen_only_with_its_token() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    let commission = json!({ "extend_params": { "sys_service_provider_id": platform.credentials.alipay.seller_id } });
    let link = platform.alipay_query("trade.app.pay", order(commission), token(&demo));
    assert_eq!(fixture.pay(&json!(link.replace(&demo.app_auth_token, &other.app_auth_token))), 409);
    assert_eq!(fixture.pay(&json!(link)), 200);
    let notification = fixture.alipay_notifications().remove(0);
    assert_eq!(
        ["app_id", "auth_app_id", "seller_id"].map(|name| notification.text(name)),
        [&*platform.credentials.alipay.app_id, &demo.auth_app_id, &demo.seller_id]
    );
    assert_has(&fixture.trades()[0], json!({ "merchant": "demo", "provider": "platform" }));

    let query = |caller: &Fixture, common| caller.alipay_with("trade.query", json!({}), common);
    assert_eq!(query(&platform, token(&demo))["trade_status"], "TRADE_SUCCESS");
    assert_eq!(query(&platform, token(&other))["sub_code"], "ACQ.TRADE_NOT_EXIST");
    assert_eq!(query(&fixture, json!({}))["sub_code"], "ACQ.TRADE_NOT_EXIST");
    assert_eq!(query(&fixture, token(&demo))["sub_code"], "aop.invalid-app-auth-token");
    assert_eq!(query(&platform, json!({}))["sub_code"], "isv.self-invoke-forbidden");
    fixture.fault("alipay", "query", "other_merchant");
    assert_eq!(query(&platform, token(&demo))["out_trade_no"], "ANOTHER_MERCHANTS_ORDER");
}

#[test]
fn an_order_cannot_name_other_accounts() {
    let (platform, demo, other) = Fixture::new().as_provider();
    for (changes, code) in [
        (json!({ "seller_id": other.seller_id }), "ACQ.INVALID_RECEIVE_ACCOUNT"),
        (
            json!({ "extend_params": { "sys_service_provider_id": demo.seller_id } }),
            "ACQ.INVALID_PARAMETER",
        ),
    ] {
        assert_eq!(
            platform.alipay_with("trade.precreate", order(changes), token(&demo))["sub_code"],
            code
        );
    }
}

#[test]
fn a_withdrawn_token_is_dead() {
    let (platform, demo, _) = Fixture::new().as_provider();
    let inspect = || platform.alipay("open.auth.token.app.query", token(&demo));
    assert_has(
        &inspect(),
        json!({ "status": "valid", "user_id": demo.seller_id, "auth_app_id": demo.auth_app_id }),
    );
    platform.withdraw("demo");
    assert_eq!(inspect()["status"], "invalid");
    let refused = platform.alipay_with("trade.precreate", order(json!({})), token(&demo));
    assert_has(&refused, json!({ "code": "20001", "sub_code": "aop.invalid-app-auth-token" }));
}

#[test]
fn a_login_code_needs_the_mini_programs_token() {
    let (platform, demo, other) = Fixture::new().as_provider();
    let login = platform.control("login", json!({ "channel": "alipay" })).1;
    let exchange = |token: &str| {
        let common = json!({ "grant_type": "authorization_code", "code": login["code"], "app_auth_token": token });
        platform.alipay_with("system.oauth.token", json!({}), common)
    };
    assert_eq!(exchange(&demo.app_auth_token)["sub_code"], "isv.unmatched-app-id");
    assert_eq!(exchange(&other.mini_program_auth_token)["sub_code"], "isv.unmatched-app-id");
    assert_eq!(exchange(&demo.mini_program_auth_token)["open_id"], login["openid"]);
    let common = json!({ "app_auth_token": demo.mini_program_auth_token });
    assert_eq!(
        platform.alipay_with("trade.query", json!({}), common)["sub_code"],
        "aop.invalid-app-auth-token-no-api"
    );
}

#[test]
fn a_seller_has_one_bill_with_both_kinds_of_trade() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    for (caller, number, common) in [
        (&fixture, "DIRECT", json!({})),
        (&platform, "THROUGH", token(&demo)),
        (&platform, "ANOTHERS", token(&other)),
    ] {
        fixture.pay(
            &caller.alipay_with(
                "trade.precreate",
                order(json!({ "out_trade_no": number })),
                common,
            )["qr_code"],
        );
    }
    fixture.advance(DAY_SECS);
    let request = json!({ "bill_type": "trade", "bill_date": "2026-03-01" });
    let reply =
        platform.alipay_with("data.dataservice.bill.downloadurl.query", request, token(&demo));
    let file = fixture.get(wire::text(&reply, "bill_download_url")).into_body();
    assert_eq!(fixture.get("/control/bill?channel=alipay&date=2026-03-01").body(), &file);
    let mut details = Vec::new();
    zip::ZipArchive::new(Cursor::new(file))
        .unwrap()
        .by_index(1)
        .unwrap()
        .read_to_end(&mut details)
        .unwrap();
    let details = String::from_utf8_lossy(&details);
    assert_eq!(
        ["DIRECT", "THROUGH", "ANOTHERS"].map(|it| details.contains(it)),
        [true, true, false]
    );
}
