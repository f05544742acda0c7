//! The rules for the v1 API's settings: the hosted page's logo, and the webhooks.

use feiqian_shared::merchants::{MerchantSettings, Webhook};
use feiqian_shared::model::EventType;
use feiqian_shared::world::{Reach, check_url};

use super::problems::Findings;

const MAX_WEBHOOKS: usize = 10;
/// The logo is part of every page, and of the merchant's one item of settings.
const MAX_LOGO_BYTES: usize = 64 << 10;
const IMAGE_TYPES: [&str; 4] = ["png", "jpeg", "webp", "svg+xml"];

pub(super) fn check(findings: &mut Findings, path: &str, merchant: &MerchantSettings) {
    if let Some(logo) = &merchant.logo {
        let is_data_url =
            IMAGE_TYPES.iter().any(|it| logo.starts_with(&format!("data:image/{it};base64,")));
        let is_svg = logo.trim_start().starts_with('<') && logo.contains("<svg");
        let text = "must be an SVG document, or a URL such as data:image/png;base64,...";
        findings.require(is_data_url || is_svg, format!("{path}.logo"), text);
        findings.require(
            logo.len() <= MAX_LOGO_BYTES,
            format!("{path}.logo"),
            "must be at most 64 KiB",
        );
    }
    let (path, webhooks) = (format!("{path}.webhooks"), &merchant.webhooks);
    findings.require(
        webhooks.len() <= MAX_WEBHOOKS,
        &path,
        &format!("must be at most {MAX_WEBHOOKS}"),
    );
    for (index, webhook) in webhooks.iter().enumerate() {
        let is_first = webhooks.iter().take(index).all(|other| other.url != webhook.url);
        findings.require(is_first, format!("{path}[{index}].url"), "is that of an earlier webhook");
        check_webhook(findings, &format!("{path}[{index}]"), webhook);
    }
}

fn check_webhook(findings: &mut Findings, path: &str, webhook: &Webhook) {
    if let Err(problem) = check_url(&webhook.url, Reach::Anywhere) {
        findings.add(format!("{path}.url"), problem);
    }
    let Some(patterns) = &webhook.events else { return };
    findings.require(
        !patterns.is_empty(),
        format!("{path}.events"),
        "must name an event, or be left out",
    );
    for (index, pattern) in patterns.iter().enumerate() {
        let is_known = EventType::ALL.iter().any(|kind| kind.matches(pattern));
        let text = "matches no event that the gateway sends; see docs/api/v1.md";
        findings.require(is_known, format!("{path}.events[{index}]"), text);
    }
}
