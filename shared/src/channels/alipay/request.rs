//! Signed requests to the gateway, whether we send them or the payer's browser or app does.

use bytes::Bytes;
use http::header::CONTENT_TYPE;

use super::account::Account;
use super::codes::Table;
use crate::channels::wire;
use crate::form;
use crate::model::Outcome;
use crate::signing::sorted_pairs;
use crate::time::Timestamp;

const BIZ_CONTENT: &str = "biz_content";

/// A request before it is signed.
pub(super) struct Call {
    pub(super) method: &'static str,
    /// This call's own error codes, besides those that every call has.
    pub(super) codes: Table,
    parameters: Vec<(&'static str, String)>,
    /// Under a provider, the call is made in the merchant's name.
    takes_token: bool,
}

impl Call {
    pub(super) fn new(method: &'static str, codes: Table, content: serde_json::Value) -> Call {
        Call::without_content(method, codes).with(BIZ_CONTENT, &wire::json_text(content))
    }

    pub(super) fn without_content(method: &'static str, codes: Table) -> Call {
        Call { method, codes, parameters: Vec::new(), takes_token: true }
    }

    /// For a call that a provider makes in its own name.
    pub(super) fn without_token(self) -> Call {
        Call { takes_token: false, ..self }
    }

    /// Adds a common parameter, unless it is empty: implementations differ on signing those.
    pub(super) fn with(mut self, name: &'static str, value: &str) -> Call {
        if !value.is_empty() {
            self.parameters.push((name, value.to_owned()));
        }
        self
    }

    /// Everything in one string, for a link or the mobile SDK.
    pub(super) fn to_query(&self, account: &Account, now: Timestamp) -> String {
        form::encode(self.sign(account, now))
    }

    /// The common parameters go in the URL, because only there does the gateway heed `charset`.
    pub(super) fn to_request(
        &self,
        account: &Account,
        now: Timestamp,
    ) -> Outcome<http::Request<Bytes>> {
        let (body, query): (Vec<_>, Vec<_>) =
            self.sign(account, now).into_iter().partition(|(name, _)| *name == BIZ_CONTENT);
        let head = http::Request::post(format!("{}?{}", account.gateway_url, form::encode(query)))
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded;charset=utf-8");
        wire::request(head, form::encode(body))
    }

    fn sign(&self, account: &Account, now: Timestamp) -> Vec<(&'static str, String)> {
        let mut parameters = vec![
            ("app_id", account.app_id.clone()),
            ("method", self.method.to_owned()),
            ("format", "JSON".to_owned()),
            ("charset", "utf-8".to_owned()),
            ("sign_type", "RSA2".to_owned()),
            ("timestamp", now.plain()),
            ("version", "1.0".to_owned()),
        ];
        if let Some(certificates) = &account.certificates {
            parameters.push(("app_cert_sn", certificates.app_sn.clone()));
            parameters.push(("alipay_root_cert_sn", certificates.root_sn.clone()));
        }
        if let Some(provider) = account.provider.as_ref().filter(|_| self.takes_token) {
            parameters.push(("app_auth_token", provider.app_auth_token.expose().to_owned()));
        }
        parameters.extend_from_slice(&self.parameters);
        let signature = account.private_key.sign(sorted_pairs(parameters.iter().cloned()));
        parameters.push(("sign", signature));
        parameters
    }
}
