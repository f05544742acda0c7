//! The rules for service providers, and for the merchants under them.

use std::collections::HashMap;

use feiqian_shared::merchants::{AccountError, MerchantsConfig};

use super::deployable::require_https;
use super::problems::Findings;
use super::rules::merchants;

pub(super) fn check(config: &MerchantsConfig, findings: &mut Findings) {
    let mut sellers = HashMap::new();
    for (path, merchant) in merchants(config) {
        let wechat = merchant.wechat.as_ref().map(|account| account.provider.is_some());
        let alipay = merchant.alipay.as_ref().map(|account| account.provider.is_some());
        let own = merchant.provider.as_ref();
        for (channel, direct, is_under_provider) in [
            ("wechat", wechat, own.is_some_and(|own| own.wechat.is_some())),
            ("alipay", alipay, own.is_some_and(|own| own.alipay.is_some())),
        ] {
            let text = format!("is not a setting; write [{path}.provider] instead");
            findings.require(direct != Some(true), format!("{path}.{channel}.provider"), &text);
            let text =
                format!("cannot go with {path}.{channel}: take this channel either way, not both");
            findings.require(
                direct.is_none() || !is_under_provider,
                format!("{path}.provider.{channel}"),
                &text,
            );
        }
        let Some(own) = own else { continue };
        let is_known = config.providers.contains_key(&own.name);
        findings.require(
            is_known,
            format!("{path}.provider.name"),
            "must be one of the providers in this file",
        );
        let has_a_channel = own.wechat.is_some() || own.alipay.is_some();
        findings.require(has_a_channel, format!("{path}.provider"), "needs wechat, alipay or both");
        // The token alone decides who gets the money, so one copied from another merchant pays that one.
        if let Some(alipay) = &own.alipay
            && let Some((seller, other)) =
                sellers.insert(alipay.app_auth_token.expose(), (&alipay.seller_id, path.clone()))
            && *seller != alipay.seller_id
        {
            findings.add(
                format!("{path}.provider.alipay.app_auth_token"),
                format!("must differ from that of {other}"),
            );
        }
    }
}

/// Checks each provider's accounts once, and then what each merchant adds to them.
pub(super) fn check_deployable(config: &MerchantsConfig, findings: &mut Findings) {
    let mut are_usable = true;
    for (name, provider) in &config.providers {
        let wechat = provider.wechat.as_ref().map(|it| ("wechat", it.check(), &it.base_url));
        let alipay = provider.alipay.as_ref().map(|it| ("alipay", it.check(), &it.base_url));
        for (channel, verdict, base_url) in wechat.into_iter().chain(alipay) {
            are_usable &= verdict.is_ok();
            report(findings, &format!("providers.{name}.{channel}"), verdict);
            require_https(
                findings,
                format!("providers.{name}.{channel}.base_url"),
                base_url.as_deref(),
            );
        }
    }
    for (path, merchant) in merchants(config) {
        let Some(own) =
            merchant.provider.as_ref().filter(|own| config.providers.contains_key(&own.name))
        else {
            continue;
        };
        let resolved = config.resolved(merchant);
        let wechat =
            own.wechat.as_ref().map(|_| ("wechat", resolved.wechat.map(|it| it.check_forms())));
        let alipay = own
            .alipay
            .as_ref()
            .map(|_| ("alipay", resolved.alipay.map(|it| it.check_beside_provider())));
        for (channel, verdict) in wechat.into_iter().chain(alipay) {
            let path = format!("{path}.provider.{channel}");
            match verdict {
                None => findings.add(path, format!("needs providers.{}.{channel}", own.name)),
                Some(Err(error)) if are_usable => {
                    let setting =
                        if error.setting == "mch_id" { "sub_mchid" } else { error.setting };
                    report(findings, &path, Err(AccountError { setting, ..error }));
                }
                Some(_) => {}
            }
        }
    }
}

fn report(findings: &mut Findings, path: &str, verdict: Result<(), AccountError>) {
    if let Err(AccountError { setting, problem }) = verdict {
        findings.add(format!("{path}.{setting}"), problem);
    }
}
