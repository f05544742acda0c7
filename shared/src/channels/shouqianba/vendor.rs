//! The vendor's account, and the signing of every request.

use http::header::{AUTHORIZATION, CONTENT_TYPE};
use serde_json::Value;

use super::ShouqianbaAccount;
use super::codes::Call;
use super::reply::Reply;
use crate::channels::{AccountError, settings, wire};
use crate::model::{AccountId, Outcome};
use crate::secret::Secret;
use crate::signing::rsa::PublicKey;
use crate::signing::{hmac_sha256, md5_hex};
use crate::world::World;

const BASE_URL: &str = "https://vsi-api.shouqianba.com";
const STORE_API_URL: &str = "https://api.shouqianba.com";

/// A vendor's or a terminal's serial number at Shouqianba, with its key.
#[derive(Clone, Debug)]
pub(crate) struct Signer {
    pub(crate) sn: String,
    pub(crate) key: Secret,
}

impl Signer {
    pub(crate) fn is(&self, other: &Signer) -> bool {
        (&self.sn, self.key.expose()) == (&other.sn, other.key.expose())
    }

    pub(super) fn authorization(&self, body: &str) -> String {
        format!("{} {}", self.sn, md5_hex(format!("{body}{}", self.key.expose())))
    }
}

pub(crate) struct Vendor {
    pub(super) signer: Signer,
    pub(super) app_id: String,
    pub(super) merchant_id: String,
    pub(super) public_key: PublicKey,
    pub(super) world: World,
    /// `None` for a vendor without that API.
    pub(super) store_api_url: Option<String>,
    pub(super) base_url: String,
}

impl ShouqianbaAccount {
    /// Finds what can be found without asking Shouqianba: empty settings and an unreadable key.
    pub fn check(&self) -> Result<(), AccountError> {
        read(self).and_then(|_| store_api_url(self)).map(drop)
    }
}

/// Shouqianba's public key, and the base URL.
fn read(account: &ShouqianbaAccount) -> Result<(PublicKey, String), AccountError> {
    for (setting, text) in [
        ("vendor_sn", account.vendor_sn.as_str()),
        ("vendor_key", account.vendor_key.expose()),
        ("vendor_app_id", &account.vendor_app_id),
        ("merchant_id", &account.merchant_id),
    ] {
        settings::require(!text.trim().is_empty(), setting, "must not be empty")?;
    }
    let public_key = settings::key("public_key", PublicKey::parse(&account.public_key))?;
    let base_url = settings::base_url(account.base_url.as_deref())?;
    Ok((public_key, base_url.unwrap_or_else(|| BASE_URL.to_owned())))
}

/// `base_url` replaces this host too, so that a test environment never reaches the real one.
fn store_api_url(account: &ShouqianbaAccount) -> Result<Option<String>, AccountError> {
    let own = settings::base_url(account.store_api_url.as_deref())
        .map_err(|error| AccountError { setting: "store_api_url", ..error })?;
    if account.store_api == Some(false) {
        settings::require(
            own.is_none(),
            "store_api_url",
            "must be left out when store_api is false",
        )?;
        return Ok(None);
    }
    let shared = settings::base_url(account.base_url.as_deref())?;
    Ok(Some(own.or(shared).unwrap_or_else(|| STORE_API_URL.to_owned())))
}

impl Vendor {
    pub(super) fn new(account: &ShouqianbaAccount, world: World) -> Result<Vendor, AccountError> {
        let (public_key, base_url) = read(account)?;
        Ok(Vendor {
            signer: Signer { sn: account.vendor_sn.clone(), key: account.vendor_key.clone() },
            app_id: account.vendor_app_id.clone(),
            merchant_id: account.merchant_id.clone(),
            public_key,
            world,
            store_api_url: store_api_url(account)?,
            base_url,
        })
    }

    pub(crate) fn account(&self) -> AccountId {
        AccountId {
            merchant_number: self.merchant_id.clone(),
            app_id: self.app_id.clone(),
            provider: None,
        }
    }

    pub(crate) fn has_store_api(&self) -> bool {
        self.store_api_url.is_some()
    }

    /// A digest of secrets, from which even a short one cannot be guessed.
    pub(crate) fn digest(&self, secrets: &Value) -> String {
        hex::encode(hmac_sha256(self.signer.key.expose(), format!("digest|{secrets}")))
    }

    pub(super) async fn post(&self, path: &str, signer: &Signer, fields: Value) -> Outcome<Reply> {
        self.post_to(&self.base_url, path, signer, fields).await
    }

    pub(super) async fn post_to(
        &self,
        host: &str,
        path: &str,
        signer: &Signer,
        fields: Value,
    ) -> Outcome<Reply> {
        let body = wire::json_text(fields);
        let head = http::Request::post(format!("{host}{path}"))
            .header(CONTENT_TYPE, "application/json")
            .header(AUTHORIZATION, signer.authorization(&body));
        let response = wire::send(&self.world, wire::request(head, body)?, None).await?;
        Reply::read(Call::at(path), &wire::body_of_200(response)?)
    }
}
