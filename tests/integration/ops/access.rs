//! Who may see and do what, and what bad input does.

use feiqian_functions::{FUNCTIONS, Route, Trigger};
use feiqian_shared::merchants::OperatorToken;
use feiqian_shared::secret::Secret;
use serde_json::json;

use super::{Operator, paid_order};
use crate::harness::System;
use crate::wallet::client::Wallet;

fn routes() -> impl Iterator<Item = &'static Route> {
    let routes = FUNCTIONS.iter().flat_map(|function| match &function.trigger {
        Trigger::Http(endpoint) => endpoint.routes,
        _ => &[],
    });
    routes.filter(|route| route.path.starts_with("/ops/"))
}

#[tokio::test]
async fn every_route_needs_a_bearer_token_and_a_read_only_one_changes_nothing() {
    let setup = System::setup().merchant("demo", |merchant| {
        let (name, token) = ("auditor".into(), Secret::new("look-only".to_owned()));
        merchant.operators.push(OperatorToken { name, token, read_only: true });
    });
    let system = setup.start().await;
    let id = paid_order(&system, "A").await;
    for route in routes() {
        let path = route.path.replace("{id}", &id).replace("{date}", "2026-01-01");
        let call = || system.request(route.method.parse().unwrap(), &path);
        let in_query = call().query(&[("access_token", "demo-operator")]);
        for call in [call(), call().bearer("demo-key"), in_query] {
            assert_eq!(call.await.expect(401)["error"], "unauthorized", "{path}");
        }
        let status = call().bearer("look-only").await.status;
        assert_eq!(status == 403, route.method == "POST", "{path}: {status}");
    }
    let session = Operator { client: &system, token: "look-only" }.get("session").await.ok();
    assert_eq!([&session["operator"], &session["read_only"]], [&json!("auditor"), &json!(true)]);
}

#[tokio::test]
async fn another_merchants_records_look_missing() {
    let system = System::start().await;
    let id = paid_order(&system, "A").await;
    Wallet::demo(&system).recharge(700).await;
    let refund = Operator::demo(&system).refund(&id, "k", 100).await.ok();
    system.advance(60).await;

    let (other, before) =
        (Operator { client: &system, token: "other-operator" }, system.items().await);
    other.get(&format!("orders/{id}")).await.expect(404);
    let body = json!({ "key": "k2", "amount": 1, "order": id, "refund": refund["number"], "suspended": true });
    for action in ["refund", "close", "query", "suspend"] {
        other.post(&format!("orders/{id}/{action}"), body.clone()).await.expect(404);
    }
    other.post("resend", body).await.expect(404);
    assert_eq!(system.items().await, before);

    let (by_id, statement) =
        (format!("orders?q={id}"), "wallets/statement?account_type=funshion&account_id=jiangxu");
    for list in ["orders", "orders?q=A", &by_id, "refunds", "wallets", statement, "actions"] {
        assert_ne!(Operator::demo(&system).get(list).await.ok()["total"], 0, "{list}");
        assert_eq!(other.get(list).await.ok()["total"], 0, "{list}");
    }
    let days = other.get("overview?days=2").await.ok();
    assert_eq!(super::column(&days["days"], "channels"), json!([{}, {}]));
}

#[tokio::test]
async fn bad_input_is_named_and_changes_nothing() {
    let system = System::start().await;
    let (operator, id) = (Operator::demo(&system), paid_order(&system, "A").await);
    system.advance(60).await;
    let before = system.items().await;
    let check = |refusal: serde_json::Value, field: &str| {
        assert!(
            refusal["message"].as_str().unwrap().starts_with(&format!("{field} ")),
            "{refusal}"
        );
    };
    for (path, field) in [
        ("orders?size=201", "size"),
        ("orders?page=0", "page"),
        ("orders?standing=rich", "standing"),
        ("orders?from=2026-02-30", "from"),
        ("orders?from=2026-02-02&to=2026-02-01", "to"),
        ("refunds?as_of=-1", "as_of"),
        ("overview?days=93", "days"),
        ("wallets/statement?account_type=funshion", "account_id"),
    ] {
        check(operator.get(path).await.expect(400), field);
    }
    let refund = format!("orders/{id}/refund");
    for (path, body, field) in [
        (refund.as_str(), json!({ "key": "k", "amount": 1.5 }), "amount"),
        (&refund, json!({ "key": "k", "amount": 0 }), "amount"),
        (&refund, json!({ "key": "k" }), "amount"),
        (&refund, json!({ "amount": 1 }), "key"),
        ("switches", json!({ "switch": "wechat", "on": "maybe" }), "on"),
        (
            "wallets/lock",
            json!({ "account_type": "x", "account_id": "a", "locked": true }),
            "account_type",
        ),
    ] {
        check(operator.post(path, body).await.expect(400), field);
    }
    assert_eq!(system.items().await, before);
}

#[tokio::test]
async fn the_console_and_all_that_it_imports_are_served_under_a_strict_policy() {
    let system = System::start().await;
    let (mut paths, mut visited) = (vec!["/console".to_owned()], 0);
    while let Some(path) = paths.get(visited) {
        let reply = system.get(path).await;
        assert_eq!(reply.status, 200, "{path}");
        let policy = reply.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
        for quoted in reply.text().split('"') {
            let file = quoted.strip_prefix("./").or(quoted.strip_prefix("console/"));
            paths.extend(file.map(|it| format!("/console/{it}")).filter(|it| !paths.contains(it)));
        }
        visited += 1;
    }
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../functions/src/console/assets");
    assert_eq!(visited, 1 + std::fs::read_dir(folder).unwrap().count());
    assert_eq!(system.get("/console/mod.rs").await.status, 404);
}
