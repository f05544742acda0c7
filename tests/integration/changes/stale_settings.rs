//! Callbacks that reach an instance whose cached settings are older than their trade.

use feiqian_shared::Gateway;
use feiqian_shared::model::MerchantId;
use serde_json::json;

use super::{apply, attention_list, replace_account};
use crate::harness::{Merchant, System};
use crate::proofs::instance::new_instance;
use crate::v1::client::{V1, handle};

/// Callbacks go to the server. In certificate mode every Alipay account verifies the same signer.
async fn start() -> (System, Merchant, Gateway) {
    let system = System::setup().with_payouts().start().await;
    let server = system.merchant_server("success").await;
    apply(&system, |config| config["public_url"] = json!(server.url)).await;
    let stale = new_instance(&system);
    stale.merchants().get(&MerchantId::parse("demo").unwrap()).await.unwrap();
    (system, server, stale)
}

async fn check_no_incident(system: &System, server: &Merchant, stale: &Gateway) {
    let body = String::from_utf8(server.received()[0].request.body().to_vec()).unwrap();
    let callback = system.post("/webhooks/alipay/demo").body("text/plain", body);
    callback.send_from(stale, "192.0.2.1").await;
    assert_eq!(attention_list(system, "incidents").await, [""; 0]);
}

#[tokio::test]
async fn a_payment_through_a_new_provider_is_no_incident() {
    let (system, server, stale) = start().await;
    crate::providers::move_under_provider(&system, "demo", true).await;
    let intent = V1::demo(&system).confirmed("alipay", json!({ "client": "qr" })).await.ok();
    system.pay(handle(&intent)).await;
    check_no_incident(&system, &server, &stale).await;
}

#[tokio::test]
async fn a_payout_from_a_new_account_is_no_incident() {
    let (system, server, stale) = start().await;
    replace_account(&system, "alipay", "successor").await;
    system.control("subscribe", json!({ "url": server.url, "merchant": "successor" })).await.ok();
    crate::payouts::to_alipay(&V1::demo(&system), "1", 100).await.ok();
    system.advance(1).await;
    check_no_incident(&system, &server, &stale).await;
}
