//! A payee's name reaches the channel, and nothing else.

use serde_json::json;

use super::{BOTH, Payer};
use crate::harness::{Fault, Rule};
use crate::v1::client::{V1, id};

const NAME: &str = "欧阳娜美";

#[tokio::test]
async fn a_name_reaches_the_channel_and_is_sealed_or_masked_everywhere_else() {
    let payer = Payer::start().await;
    // `other` encrypts under a platform certificate, and `demo` under WeChat's public key.
    for api in [V1::demo(&payer.system), V1::other(&payer.system)] {
        for (channel, destination) in BOTH {
            let fields = crate::wallet::client::with(
                super::fields(channel, destination, 100),
                json!({ "name": NAME }),
            );
            assert_eq!(
                api.post("payouts", &fields).header("idempotency-key", channel).await.ok()["name"],
                "**美"
            );
        }
    }
    payer.system.advance(0).await;
    let at_channels = payer.system.inspect("payouts").await;
    assert_eq!(
        Vec::from_iter(at_channels.as_array().unwrap().iter().map(|it| &it["name"])),
        [NAME; 4]
    );

    let shown = [
        format!("{:?}", payer.system.items().await),
        payer.api.get("events?limit=100").await.to_string(),
        payer.operator().get("payouts").await.text(),
    ];
    assert!(shown.iter().all(|text| text.contains("**美") && !text.contains("欧阳")));
}

#[tokio::test]
async fn a_resend_to_wechat_repeats_the_first_body() {
    let payer = Payer::start().await;
    payer.system.tap.add(Rule::new("/v3/fund-app", Fault::LoseReply));
    payer.request("1", super::WECHAT, 100, json!({ "name": NAME })).await.ok();
    payer.system.advance(60).await;
    let traffic = payer.system.tap.take();
    let sends =
        Vec::from_iter(traffic.iter().filter(|call| call.action.ends_with("transfer-bills")));
    assert_eq!((sends.len(), &sends[0].request), (2, &sends[1].request));
    assert!(!sends[0].request.to_string().contains(NAME));
}

#[tokio::test]
async fn a_wrong_name_fails_the_payout() {
    let payer = Payer::start().await;
    for ((channel, destination), code) in
        BOTH.into_iter().zip(["NAME_NOT_CORRECT", "PAYEE_USERINFO_ERROR"])
    {
        let payout = payer.request(channel, destination, 100, json!({ "name": "错名" })).await.ok();
        assert_eq!(payer.status_after(0, &payout).await, "failed");
        let shown = payer.operator().get(&format!("payouts/{}", id(&payout))).await.text();
        assert!(shown.contains(code) && !shown.contains("错名"), "{shown}");
    }
}

#[tokio::test]
async fn the_digest_that_is_kept_with_an_idempotency_key_cannot_confirm_a_guessed_name() {
    let payer = Payer::start().await;
    let request = |name| {
        payer
            .request("1", super::ALIPAY, 100, json!({ "name": name }))
            .header("idempotency-key", "K")
    };
    request(NAME).await.ok();
    assert_eq!(request("王小美").await.header("idempotent-replayed"), "true");
}
