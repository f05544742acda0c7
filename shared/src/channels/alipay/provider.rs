//! ISV mode, in which a service provider's app calls with a merchant's token.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::reply::Reply;
use super::request::Call;
use super::{AlipayAccount, AlipayMiniProgram};
use crate::channels::wire::refused;
use crate::model::{Outcome, RefusalKind};
use crate::secret::Secret;

/// A sub-merchant's own settings.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipaySubMerchant {
    pub app_auth_token: Secret,
    /// The merchant's own id. It is all that says whose a notification is.
    pub seller_id: String,
    /// The merchant's app that granted the token. If it is given, notifications must match it too.
    pub auth_app_id: Option<String>,
    /// Without any, payers use the provider's.
    #[serde(default)]
    pub mini_programs: Vec<AlipayMiniProgram>,
}

/// What an account needs besides its provider's keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipayProvider {
    /// The provider's own id, which earns it Alipay's commission.
    pub seller_id: String,
    pub app_auth_token: Secret,
    pub auth_app_id: Option<String>,
}

impl AlipayAccount {
    /// The account through which this one, a provider's, takes a sub-merchant's payments.
    pub(crate) fn acting_for(&self, own: &AlipaySubMerchant) -> AlipayAccount {
        let provider = AlipayProvider {
            seller_id: self.seller_id.clone(),
            app_auth_token: own.app_auth_token.clone(),
            auth_app_id: own.auth_app_id.clone(),
        };
        let mini_programs =
            if own.mini_programs.is_empty() { &self.mini_programs } else { &own.mini_programs };
        AlipayAccount {
            seller_id: own.seller_id.clone(),
            mini_programs: mini_programs.clone(),
            provider: Some(provider),
            ..self.clone()
        }
    }

    /// Alipay's keys belong to the app, so a retired sub-merchant uses its provider's newest keys.
    pub(in crate::channels) fn with_keys_of(self, present: AlipayAccount) -> AlipayAccount {
        if self.app_id != present.app_id {
            return self;
        }
        let AlipayAccount { seller_id, provider, mini_programs, qr_product_code, .. } = self;
        AlipayAccount { seller_id, provider, mini_programs, qr_product_code, ..present }
    }
}

pub(super) fn token_query(provider: &AlipayProvider) -> Call {
    let content = json!({ "app_auth_token": provider.app_auth_token.expose() });
    Call::new("alipay.open.auth.token.app.query", &[], content).without_token()
}

/// Another merchant's token would work in every call, and send the payments to that merchant.
pub(super) fn read_token_owner(seller_id: &str, reply: &Reply) -> Outcome<()> {
    let fields = reply.success()?;
    let refuse = |why: &str| Err(refused(RefusalKind::Credentials, "WRONG_TOKEN", why));
    if fields.require("status")? != "valid" {
        refuse("the merchant has withdrawn this token, or has been given a newer one")
    } else if fields.require("user_id")? != seller_id {
        refuse("this is the token of another seller than seller_id")
    } else {
        Ok(())
    }
}
