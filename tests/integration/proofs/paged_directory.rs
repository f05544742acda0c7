//! The directory across releases: the first keeps it in one item, and this one on pages.

use serde_json::{Value, json};

use super::instance::{
    accepts, apply_first_release, digest, edited, first_release_accepts, new_instance, restore,
    root,
};
use super::{dump, ops_get};
use crate::harness::System;

fn kiosk_keys(keys: &[&str]) -> Value {
    keys.iter().map(|key| json!({ "key": key, "apis": ["kiosk", "v1"] })).collect()
}

async fn apply_keys(system: &System, keys: &[&str]) {
    let config = edited(system, |it| it["merchants"]["demo"]["api_keys"] = kiosk_keys(keys));
    system.gateway().merchants().apply(&config).await.unwrap();
}

/// Whether this release accepts the key, and whether the first one does.
async fn verdicts(system: &System, key: &str) -> [bool; 2] {
    [accepts(system, key).await, first_release_accepts(system, key).await]
}

#[tokio::test]
async fn the_first_releases_directory_is_served_and_then_moved_to_pages() {
    let (system, _server) = dump::load(1, super::records::START).await;
    let mut items = system.items().await;
    items.retain(|item| !item["pk"].as_s().unwrap().starts_with("DIRECTORY#"));
    restore(&system, &items).await;
    let (merchants, dumped) = (system.gateway().merchants(), root(&system).await);
    assert_eq!(
        [accepts(&system, "demo-key").await, accepts(&system, "wrong").await],
        [true, false]
    );
    ops_get(&system, "other", "session").await;

    let mut config = json!(merchants.config().await.unwrap());
    config["merchants"]["other"]["api_keys"] = kiosk_keys(&["new-key"]);
    merchants.apply(&serde_json::from_value(config).unwrap()).await.unwrap();

    assert_eq!(verdicts(&system, "other-key").await, [false, false]);
    assert_eq!(verdicts(&system, "new-key").await, [true, true]);
    assert_eq!(verdicts(&system, "demo-key").await, [true, true]);
    system.tap.take();
    accepts(&system, "demo-key").await;
    assert!(system.tap.take().iter().all(|read| !read.response.to_string().contains("keyless")));
    let copy = root(&system).await;
    for field in
        ["public_url", "default_merchant", "merchants", "operators", "apps", "wallet_clients"]
    {
        assert_eq!(copy[field], dumped[field], "{field}");
    }
    // The first release cannot read a directory that names a later API.
    assert_eq!(copy["api_keys"][digest("demo-key")], dumped["api_keys"][digest("demo-key")]);
    assert_eq!(copy["api_keys"][digest("new-key")]["apis"], json!(["kiosk"]));
}

#[tokio::test]
async fn a_key_that_the_first_release_revoked_stays_revoked_after_rolling_forward() {
    let system = System::start().await;
    apply_keys(&system, &["kept", "leaked"]).await;
    apply_first_release(&system, |directory| {
        directory["api_keys"].as_object_mut().unwrap().remove(&digest("leaked")).unwrap();
    })
    .await;
    assert_eq!([accepts(&system, "kept").await, accepts(&system, "leaked").await], [true, false]);

    // This instance has read the page that still holds the key.
    let running = new_instance(&system);
    let status = async || {
        system.get("/api/pay/wx/query").bearer("leaked").send_from(&running, "::1").await.status
    };
    assert_eq!(status().await, 401);
    apply_keys(&system, &["kept"]).await;
    assert_eq!(status().await, 401);
    assert_eq!(verdicts(&system, "leaked").await, [false, false]);
    assert_eq!(verdicts(&system, "kept").await, [true, true]);
}

#[tokio::test]
async fn past_the_size_of_an_item_the_first_release_keeps_the_merchants_that_it_had() {
    let system = System::start().await;
    let config = edited(&system, |config| {
        config["merchants"]["demo"]["api_keys"] = kiosk_keys(&["new-key"]);
        for merchant in 0..40 {
            let keys = (0..100)
                .map(|key| json!({ "key": format!("{merchant}-{key}"), "apis": ["kiosk"] }));
            config["merchants"][format!("m{merchant}")] =
                json!({ "name": "More", "api_keys": Vec::from_iter(keys) });
        }
    });
    system.gateway().merchants().apply(&config).await.unwrap();
    assert_eq!(verdicts(&system, "demo-key").await, [false, false]);
    assert_eq!(verdicts(&system, "new-key").await, [true, true]);
    assert_eq!(verdicts(&system, "39-99").await, [true, false]);

    // Its `apply` of just those merchants removes the others, although its own view is unchanged.
    apply_first_release(&system, |_| {}).await;
    assert_eq!(verdicts(&system, "39-99").await, [false, false]);
    assert_eq!(verdicts(&system, "other-key").await, [true, true]);
}
