//! Service providers, and the merchants that have authorised them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::accounts::Account;
use crate::crypto::digests::md5_hex;

/// What a service provider needs in order to act for a merchant.
#[derive(Clone, Serialize)]
pub struct Authorization {
    pub sub_mchid: String,
    pub app_auth_token: String,
    pub auth_app_id: String,
    pub seller_id: String,
    /// The `app_auth_token` of the merchant's Alipay mini program, which exchanges its login codes.
    pub mini_program_auth_token: String,
}

impl Authorization {
    /// Like identifiers, tokens depend on the names alone.
    pub(super) fn derive(provider: &Account, merchant: &Account) -> Authorization {
        let token = |app_id: &str| {
            format!(
                "202601BB{}",
                md5_hex(format!("{}/{app_id}", provider.alipay_app_id).as_bytes())
            )
        };
        Authorization {
            sub_mchid: merchant.mch_id.clone(),
            app_auth_token: token(&merchant.alipay_app_id),
            auth_app_id: merchant.alipay_app_id.clone(),
            seller_id: merchant.seller_id.clone(),
            mini_program_auth_token: token(&merchant.alipay_mini_program_id),
        }
    }
}

/// A merchant's leave for a provider to act for it, at both wallets.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Mandate {
    pub(crate) provider: String,
    pub(crate) merchant: String,
    /// False once the merchant has withdrawn it.
    pub(crate) is_granted: bool,
}

/// What an Alipay `app_auth_token` stands for.
pub(crate) struct AuthToken {
    pub(crate) mandate: Mandate,
    /// The merchant's app or its mini program.
    pub(crate) app_id: String,
}

#[derive(Default)]
pub(crate) struct Providers {
    /// By provider, then by merchant.
    mandates: BTreeMap<String, BTreeMap<String, Mandate>>,
    tokens: BTreeMap<String, AuthToken>,
}

impl Providers {
    pub(super) fn put(&mut self, mandate: Mandate, provider: &Account, merchant: &Account) {
        let authorization = Authorization::derive(provider, merchant);
        for (token, app_id) in [
            (authorization.app_auth_token, &merchant.alipay_app_id),
            (authorization.mini_program_auth_token, &merchant.alipay_mini_program_id),
        ] {
            self.tokens
                .insert(token, AuthToken { mandate: mandate.clone(), app_id: app_id.clone() });
        }
        let mandates = self.mandates.entry(provider.name.clone()).or_default();
        mandates.insert(merchant.name.clone(), mandate);
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Mandate> {
        self.mandates.values().flat_map(BTreeMap::values)
    }

    /// An account that was ever authorised is a provider, and takes no payments of its own.
    pub(crate) fn is_provider(&self, name: &str) -> bool {
        self.mandates.contains_key(name)
    }

    pub(crate) fn is_granted(&self, provider: &str, merchant: &str) -> bool {
        let mandate = self.mandates.get(provider).and_then(|mandates| mandates.get(merchant));
        mandate.is_some_and(|mandate| mandate.is_granted)
    }

    /// One of the tokens that were issued to `provider`.
    pub(crate) fn token(&self, provider: &str, token: &str) -> Option<&AuthToken> {
        self.tokens.get(token).filter(|token| token.mandate.provider == provider)
    }
}

/// The merchant that is paid, and the provider through which it sells, if any.
#[derive(Clone)]
pub(crate) struct Seller {
    pub(crate) merchant: Arc<Account>,
    pub(crate) provider: Option<Arc<Account>>,
}

impl Seller {
    /// The account whose keys sign and encrypt.
    pub(crate) fn caller(&self) -> &Account {
        self.provider.as_ref().unwrap_or(&self.merchant)
    }

    pub(crate) fn owner(&self) -> Owner<'_> {
        let provider = self.provider.as_ref().map(|provider| provider.name.as_str());
        Owner { merchant: &self.merchant.name, provider }
    }
}

/// A [`Seller`] by name. A call sees only the trades of its own owner.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Owner<'a> {
    pub(crate) merchant: &'a str,
    pub(crate) provider: Option<&'a str>,
}

impl<'a> Owner<'a> {
    pub(crate) fn direct(merchant: &'a str) -> Owner<'a> {
        Owner { merchant, provider: None }
    }

    pub(crate) fn caller(self) -> &'a str {
        self.provider.unwrap_or(self.merchant)
    }
}
