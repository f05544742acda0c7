//! Partner mode, in which a service provider's keys sign for a sub-merchant.

use serde::{Deserialize, Serialize};

use super::account::Account;
use super::{WechatAccount, WechatApp};
use crate::channels::wire::{expect_same, unknown};
use crate::model::Outcome;
use crate::secret::Secret;

/// A sub-merchant's own settings. Where it has no app of a kind, payers use the provider's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WechatSubMerchant {
    pub sub_mchid: String,
    /// This and the rest mean what they do in a direct account.
    pub app_id: Option<String>,
    pub app_secret: Option<Secret>,
    pub mobile_app_id: Option<String>,
    #[serde(default)]
    pub apps: Vec<WechatApp>,
}

/// The provider whose keys an account has.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WechatProvider {
    pub mch_id: String,
    /// The provider's own apps, the main one first. Any other app is the sub-merchant's.
    pub app_ids: Vec<String>,
}

impl WechatAccount {
    /// The account through which this one, a provider's, takes a sub-merchant's payments.
    pub(crate) fn acting_for(&self, own: &WechatSubMerchant) -> WechatAccount {
        let other_apps =
            self.all_apps().into_iter().map(|app| app.app_id).filter(|id| *id != self.app_id);
        let app_ids = std::iter::once(self.app_id.clone()).chain(other_apps).collect();
        let lent = self.apps.iter().filter(|app| own.apps.iter().all(|own| own.kind != app.kind));
        let (app_id, app_secret) = match &own.app_id {
            Some(app_id) => (app_id.clone(), own.app_secret.clone()),
            None => (self.app_id.clone(), self.app_secret.clone()),
        };
        WechatAccount {
            mch_id: own.sub_mchid.clone(),
            app_id,
            app_secret,
            mobile_app_id: own.mobile_app_id.clone().or(self.mobile_app_id.clone()),
            apps: own.apps.iter().chain(lent).cloned().collect(),
            provider: Some(WechatProvider { mch_id: self.mch_id.clone(), app_ids }),
            ..self.clone()
        }
    }

    /// The merchant number that the keys belong to.
    pub(super) fn signer(&self) -> &str {
        self.provider.as_ref().map_or(&self.mch_id, |provider| &provider.mch_id)
    }
}

/// Whose trade a reply or a callback is about, in the fields of either mode.
#[derive(Debug, Default, Deserialize)]
pub(super) struct Owner {
    mchid: Option<String>,
    appid: Option<String>,
    sp_mchid: Option<String>,
    sp_appid: Option<String>,
    sub_mchid: Option<String>,
    sub_appid: Option<String>,
}

impl Owner {
    /// The app that the payer was in.
    pub(super) fn app_id(&self) -> &str {
        let named = [&self.sub_appid, &self.sp_appid, &self.appid].into_iter().flatten();
        named.map(String::as_str).find(|id| !id.is_empty()).unwrap_or_default()
    }

    pub(super) fn merchant_number(&self) -> &str {
        self.sub_mchid.as_deref().or(self.mchid.as_deref()).unwrap_or_default()
    }

    /// A provider's signature is good for all its sub-merchants, so both numbers must match.
    pub(super) fn expect(&self, account: &Account) -> Outcome<()> {
        match &account.provider {
            Some(provider) => {
                // One of WeChat's samples of a partner's refund callback has `mchid`.
                expect_same(
                    "sp_mchid",
                    self.sp_mchid.as_ref().or(self.mchid.as_ref()),
                    &provider.mch_id,
                )?;
                expect_same("sub_mchid", self.sub_mchid.as_ref(), &account.mch_id)
            }
            None if self.sub_mchid.is_some() => Err(unknown("the reply is about a sub-merchant")),
            None => expect_same("mchid", self.mchid.as_ref(), &account.mch_id),
        }
    }
}

impl Account {
    /// The merchant number that signs.
    pub(super) fn signer(&self) -> &str {
        self.provider.as_ref().map_or(&self.mch_id, |provider| &provider.mch_id)
    }

    pub(super) fn sub_mchid(&self) -> Option<&str> {
        self.provider.as_ref().map(|_| self.mch_id.as_str())
    }

    /// The fields that name the merchant in a call about a payment.
    pub(super) fn merchant_fields(&self) -> Vec<(&'static str, &str)> {
        match self.sub_mchid() {
            Some(sub_mchid) => vec![("sp_mchid", self.signer()), ("sub_mchid", sub_mchid)],
            None => vec![("mchid", self.signer())],
        }
    }

    /// For a payer in `app_id`: the signer's app, and the sub-merchant's if `app_id` is that.
    pub(super) fn apps_for<'a>(&'a self, app_id: &'a str) -> (&'a str, Option<&'a str>) {
        match self.provider.as_ref().map(|provider| provider.app_ids.as_slice()) {
            Some(own @ [main, ..]) if own.iter().all(|id| id != app_id) => (main, Some(app_id)),
            _ => (app_id, None),
        }
    }
}
