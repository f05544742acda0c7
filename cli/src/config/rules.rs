//! The rules that every merchants file keeps, on a laptop as on AWS.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use feiqian_shared::merchants::{
    AppSettings, KioskSettings, MerchantSettings, MerchantsConfig, PosSettings, ShopSettings,
    WalletSettings,
};
use feiqian_shared::model::{Api, MerchantId};
use feiqian_shared::money::Fen;
use feiqian_shared::world::check_tls_roots;
use feiqian_shared::world::{Reach, check_base_url, check_url};

use super::problems::Findings;
use super::secrets::credentials;

/// A till waits a little longer than this, and the function's timeout allows for no more.
const HOLD_SECS: RangeInclusive<u32> = 1..=45;
/// Both wallets drop an unpaid QR code after two hours.
const EXPIRY_MINS: RangeInclusive<u32> = 1..=120;
const CLOSE_WAIT_SECS: RangeInclusive<u32> = 0..=7200;
const FEE_BASIS_POINTS: RangeInclusive<u32> = 0..=9999;
const NOT_A_NETWORK: &str =
    "must start at its network's first address; one IPv4 address ends in /32";

/// Each merchant with its place in the file.
pub(super) fn merchants(
    roster: &MerchantsConfig,
) -> impl Iterator<Item = (String, &MerchantSettings)> {
    roster.merchants.iter().map(|(id, merchant)| (format!("merchants.{id}"), merchant))
}

pub(super) fn check(roster: &MerchantsConfig, findings: &mut Findings) {
    findings.require(!roster.merchants.is_empty(), "merchants", "must hold at least one merchant");
    for id in roster.merchants.keys().filter(|id| MerchantId::parse(id.as_str()).is_none()) {
        findings.add(format!("merchants.{id}"), "an id must be 1 to 32 letters, digits, - and _");
    }
    let is_known = roster.default_merchant.iter().all(|id| roster.merchants.contains_key(id));
    findings.require(is_known, "default_merchant", "must be one of the merchants in this file");
    base_url(findings, "public_url".into(), roster.public_url.as_deref());
    if let Some(Err(problem)) = roster.tls_roots.as_deref().map(check_tls_roots) {
        findings.add("tls_roots", problem);
    }

    for (index, proxies) in roster.trusted_proxies.iter().enumerate() {
        let at = format!("trusted_proxies[{index}]");
        findings.require(*proxies == proxies.trunc(), &at, NOT_A_NETWORK);
        findings.require(proxies.prefix_len() > 0, at, "must not be the whole internet");
    }
    for (at, merchant) in merchants(roster) {
        merchant_rules(findings, &at, merchant);
    }
    nothing_is_shared(roster, findings);
    ranges_are_apart(roster, findings);
}

fn merchant_rules(findings: &mut Findings, at: &str, merchant: &MerchantSettings) {
    filled(findings, format!("{at}.name"), &merchant.name);
    for (index, key) in merchant.api_keys.iter().enumerate() {
        grants(findings, format!("{at}.api_keys[{index}].apis"), &key.apis);
    }
    for (index, range) in merchant.source_ranges.iter().enumerate() {
        let at = format!("{at}.source_ranges[{index}]");
        grants(findings, format!("{at}.apis"), &range.apis);
        let is_network = range.range == range.range.trunc();
        findings.require(is_network, format!("{at}.range"), NOT_A_NETWORK);
    }
    for (index, operator) in merchant.operators.iter().enumerate() {
        filled(findings, format!("{at}.operators[{index}].name"), &operator.name);
    }
    if let Some(settings) = &merchant.kiosk {
        kiosk(findings, &format!("{at}.kiosk"), settings);
    }
    if let Some(settings) = &merchant.pos {
        pos(findings, &format!("{at}.pos"), settings);
        let has_range = merchant.source_ranges.iter().any(|range| range.apis.contains(&Api::Pos));
        let can_sign = !has_range || merchant.pos_notification_key().is_some();
        let text = "is needed to sign notifications, since no API key names pos";
        findings.require(can_sign, format!("{at}.pos.notification_key"), text);
    }
    for (id, settings) in &merchant.apps {
        app(findings, &format!("{at}.apps.{id}"), id, settings);
    }
    if let Some(settings) = &merchant.wallet {
        wallet(findings, &format!("{at}.wallet"), settings);
    }
    if let Some(settings) = &merchant.shop {
        shop(findings, &format!("{at}.shop"), settings);
    }
}

fn kiosk(findings: &mut Findings, at: &str, kiosk: &KioskSettings) {
    for (vendor, items) in &kiosk.vendors {
        for (item, &amount) in items {
            price(findings, format!("{at}.vendors.{vendor}.{item}"), amount);
        }
    }
    within(findings, format!("{at}.close_wait_secs"), kiosk.close_wait_secs, CLOSE_WAIT_SECS);
    within(findings, format!("{at}.expiry_mins"), kiosk.expiry_mins, EXPIRY_MINS);
}

fn pos(findings: &mut Findings, at: &str, pos: &PosSettings) {
    filled(findings, format!("{at}.merchant_sn"), &pos.merchant_sn);
    within(findings, format!("{at}.hold_secs"), pos.hold_secs, HOLD_SECS);
    within(findings, format!("{at}.expiry_mins"), pos.expiry_mins, EXPIRY_MINS);
}

fn app(findings: &mut Findings, at: &str, id: &str, app: &AppSettings) {
    let is_id = matches!(id.len(), 24 | 32) && id.bytes().all(|byte| byte.is_ascii_alphanumeric());
    findings.require(is_id, at, "an app id must be 24 or 32 letters and digits");
    for (index, host) in app.hosts.iter().enumerate() {
        let is_host = url::Host::parse(host).is_ok_and(|parsed| parsed.to_string() == *host);
        let text = "must be a host in lower case, with no scheme, port, path or *";
        findings.require(is_host && !host.contains('*'), format!("{at}.hosts[{index}]"), text);
    }
    for (name, url) in [("sync_url", &app.sync_url), ("async_url", &app.async_url)] {
        if let Some(Err(problem)) = url.as_deref().map(|url| check_url(url, Reach::Anywhere)) {
            findings.add(format!("{at}.{name}"), problem);
        }
    }
}

fn wallet(findings: &mut Findings, at: &str, wallet: &WalletSettings) {
    let types = format!("{at}.account_types");
    findings.require(!wallet.account_types.is_empty(), &types, "must name at least one type");
    for (index, account_type) in wallet.account_types.iter().enumerate() {
        filled(findings, format!("{types}[{index}]"), account_type);
    }
    for (channel, fee) in
        [("wechat", wallet.wechat_fee_basis_points), ("alipay", wallet.alipay_fee_basis_points)]
    {
        within(findings, format!("{at}.{channel}_fee_basis_points"), fee.into(), FEE_BASIS_POINTS);
    }
}

fn shop(findings: &mut Findings, at: &str, shop: &ShopSettings) {
    for (id, product) in &shop.products {
        let at = format!("{at}.products.{id}");
        filled(findings, format!("{at}.name"), &product.name);
        price(findings, format!("{at}.price"), product.price);
        let leaves_something = product.coupon.is_zero() || product.coupon < product.price;
        findings.require(leaves_something, format!("{at}.coupon"), "must be less than the price");
    }
    base_url(findings, format!("{at}.order_host"), shop.order_host.as_deref());
    for (index, origin) in shop.allowed_origins.iter().enumerate() {
        let as_sent = url::Url::parse(origin).map(|url| url.origin().ascii_serialization());
        let is_origin = as_sent.is_ok_and(|as_sent| as_sent == *origin) && !origin.contains('*');
        let text =
            "must be like https://crm.example.com, in lower case, with no path, final / or *";
        findings.require(is_origin, format!("{at}.allowed_origins[{index}]"), text);
    }
    if let Some(page) = &shop.page {
        filled(findings, format!("{at}.page.heading"), &page.heading);
        filled(findings, format!("{at}.page.comment_heading"), &page.comment_heading);
    }
}

/// What identifies a caller must lead to one merchant, and no merchant may sign as another.
fn nothing_is_shared(roster: &MerchantsConfig, findings: &mut Findings) {
    let mut names = HashMap::new();
    let mut secrets = HashMap::new();
    for (at, merchant) in merchants(roster) {
        let clients = merchant.wallet.iter().flat_map(|wallet| wallet.clients.keys());
        let apps = merchant.apps.keys().map(|id| format!("apps.{id}"));
        for name in apps.chain(clients.map(|code| format!("wallet.clients.{code}"))) {
            if let Some(owner) = names.insert(name.clone(), at.clone()) {
                findings.add(format!("{at}.{name}"), format!("is already used by {owner}"));
            }
        }
        for credential in credentials(&at, merchant) {
            let setting = &credential.setting;
            filled(findings, setting.clone(), credential.text);
            let fits_header = credential.text.bytes().all(|byte| byte.is_ascii_graphic());
            let text = "must be ASCII with no spaces, as it is sent in a header";
            findings.require(fits_header || !credential.is_bearer, setting, text);

            let entry = (at.clone(), setting.clone(), credential.is_bearer);
            if let Some((owner, other, is_bearer)) = secrets.insert(credential.text, entry)
                && (owner != at || is_bearer && credential.is_bearer)
            {
                findings.add(setting, format!("must differ from {other}"));
            }
        }
    }
}

fn ranges_are_apart(roster: &MerchantsConfig, findings: &mut Findings) {
    let mut earlier = Vec::new();
    for (at, merchant) in merchants(roster) {
        let own = (merchant.source_ranges.iter().enumerate())
            .map(|(index, source)| (format!("{at}.source_ranges[{index}].range"), source.range));
        let others = earlier.len();
        earlier.extend(own);
        let (others, own) = earlier.split_at(others);
        for (setting, range) in own {
            let overlapping =
                others.iter().find(|(_, other)| other.contains(range) || range.contains(other));
            if let Some((other, _)) = overlapping {
                findings.add(setting, format!("must not overlap {other}"));
            }
        }
    }
}

fn filled(findings: &mut Findings, setting: String, text: &str) {
    findings.require(!text.trim().is_empty(), setting, "must not be empty");
}

fn grants(findings: &mut Findings, setting: String, apis: &[Api]) {
    findings.require(!apis.is_empty(), setting, "must name at least one API");
}

fn within(findings: &mut Findings, setting: String, value: u32, range: RangeInclusive<u32>) {
    let text = format!("must be from {} to {}", range.start(), range.end());
    findings.require(range.contains(&value), setting, &text);
}

fn price(findings: &mut Findings, setting: String, amount: Fen) {
    let text = format!("must be from 1 to {} fen", Fen::MAX_PAYMENT);
    findings.require(!amount.is_zero() && amount.payable().is_ok(), setting, &text);
}

fn base_url(findings: &mut Findings, setting: String, url: Option<&str>) {
    if let Some(Err(problem)) = url.map(check_base_url) {
        findings.add(setting, problem);
    }
}
