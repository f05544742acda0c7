//! Sending an event to one of the merchant's webhooks, signed as Stripe signs.

use bytes::Bytes;
use feiqian_shared::payments::notifications::EventContext;
use feiqian_shared::secret::Keyring;
use feiqian_shared::signing::hmac_sha256;

use super::events::{API_VERSION, event};
use super::objects::Site;
use crate::web::{JSON, outgoing};

pub(crate) fn event_request(context: &EventContext<'_>) -> Result<http::Request<Bytes>, String> {
    let EventContext { gateway, merchant, url, id, kind, .. } = context;
    let batch = context.batch.ok_or("the event is over 30 days old")?;
    let webhooks = &merchant.settings.webhooks;
    // An operator's resend is the way out once a mistyped URL has been corrected.
    let successor = || webhooks.iter().find(|it| context.manual && it.wants(*kind));
    let webhook = webhooks.iter().find(|it| it.url == *url).or_else(successor);
    let webhook = webhook
        .ok_or("the webhook is no longer in the merchants file; resend to use a present one")?;
    let site = Site { url: merchant.url(""), is_live: !gateway.is_sandboxed() };
    let api_version = webhook.api_version.as_deref().unwrap_or(API_VERSION);
    let body = event(&site, (batch, id.index), api_version, 1);
    let body = body.map_err(|error| error.into_fields().to_string())?.to_string();
    // Receivers refuse a signature that is five minutes off their own clock.
    let signature = signature(&webhook.secret, gateway.world().clock.real_now().secs(), &body);
    outgoing::post(&webhook.url, JSON, &[("Stripe-Signature", &signature)], body)
}

fn signature(secrets: &Keyring, secs: i64, body: &str) -> String {
    let sign =
        |secret| format!(",v1={}", hex::encode(hmac_sha256(secret, format!("{secs}.{body}"))));
    format!("t={secs}{}", String::from_iter(secrets.all().map(sign)))
}

#[cfg(test)]
mod tests {
    use feiqian_shared::secret::Secret;

    use super::*;

    #[test]
    fn the_signature_matches_one_made_by_stripes_sdk() {
        let body = r#"{"id":"evt_1","object":"event"}"#;
        assert_eq!(
            signature(&Secret::new("whsec_test").into(), 1_700_000_000, body),
            "t=1700000000,v1=4c15fb2a43f93ef61eaa3e0893866d57cad9cad4223242cfb96f362480cb4021"
        );
    }
}
