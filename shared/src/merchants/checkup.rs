//! Trying an account's settings at its channel, without moving money.

use super::channel_account::Client;
use super::{AlipayAccount, Merchant};
use crate::channels::{Check, CheckResult};
use crate::error::Result;
use crate::model::{ChannelId, Outcome};
use crate::time::Timestamp;

impl Merchant {
    /// Checks all that can be checked, and names the rest.
    pub async fn check_account(&self, channel: ChannelId) -> Result<Vec<Check>> {
        let (client, now) = (self.account(channel)?.client()?, self.world().now());
        Ok(match client {
            Client::Wechat(wechat) => wechat.checks().await,
            Client::Alipay(_) => {
                let mut checks = alipay(client.channel().check_credentials().await);
                checks.extend(self.settings.alipay.iter().flat_map(|it| alipay_expiries(it, now)));
                checks
            }
            Client::Shouqianba(_) => shouqianba(client.channel().check_credentials().await),
        })
    }
}

fn alipay(query: Outcome<()>) -> Vec<Check> {
    vec![
        Check::of("app_id, private_key and Alipay's key", query),
        Check::impossible("seller_id", "only a payment's notification names the seller"),
        Check::impossible(
            "contracts and qr_product_code",
            "only an order shows which products the app may use",
        ),
    ]
}

fn alipay_expiries(account: &AlipayAccount, now: Timestamp) -> impl Iterator<Item = Check> {
    let expiry = |name, pem: &Option<String>| pem.as_ref().map(|pem| Check::expiry(name, pem, now));
    // Its successor is downloaded, so payments go on.
    let alipays = expiry("alipay_certificate", &account.alipay_certificate)
        .map(|check| Check { result: check.result.min(CheckResult::Warning), ..check });
    expiry("app_certificate", &account.app_certificate).into_iter().chain(alipays)
}

fn shouqianba(query: Outcome<()>) -> Vec<Check> {
    vec![
        Check::of("vendor_sn and vendor_key", query),
        Check::impossible("public_key", "Shouqianba signs nothing but notifications"),
        Check::impossible(
            "vendor_app_id and merchant_id",
            "only a new store or terminal uses them",
        ),
        Check::impossible("terminals' keys", "each is tried by its till's first call of the day"),
    ]
}
