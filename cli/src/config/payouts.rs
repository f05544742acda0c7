//! The rules for a merchant's payout settings.

use feiqian_shared::merchants::MerchantSettings;
use feiqian_shared::model::Api;

use super::problems::Findings;

pub(super) fn check(findings: &mut Findings, path: &str, merchant: &MerchantSettings) {
    for (index, key) in merchant.api_keys.iter().enumerate() {
        let is_usable = key.apis.contains(&Api::V1) || !key.apis.contains(&Api::Payouts);
        findings.require(
            is_usable,
            format!("{path}.api_keys[{index}].apis"),
            "must name v1 beside payouts",
        );
    }
    for (index, source) in merchant.source_ranges.iter().enumerate() {
        let setting = format!("{path}.source_ranges[{index}].apis");
        findings.require(
            !source.apis.contains(&Api::Payouts),
            setting,
            "must not name payouts, which need a key",
        );
    }
    let Some(payouts) = &merchant.payouts else { return };
    if let Some(scene) = &payouts.wechat_scene {
        let is_number = !scene.id.is_empty() && scene.id.bytes().all(|byte| byte.is_ascii_digit());
        let path = format!("{path}.payouts.wechat_scene");
        findings.require(
            is_number,
            format!("{path}.id"),
            "must be the scene's number, such as \"1000\"",
        );
        findings.require(
            !scene.info.is_empty(),
            format!("{path}.info"),
            "must give the scene's facts",
        );
    }
    if let Some(scene) = &payouts.alipay_scene {
        findings.require(
            !scene.id.is_empty(),
            format!("{path}.payouts.alipay_scene.id"),
            "must not be empty",
        );
    }
}
