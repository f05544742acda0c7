//! Version 3's cryptography: what is signed in each direction, and what is encrypted.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE};
use http::{HeaderMap, Method, Uri};
use serde::Deserialize;

use super::account::Account;
use crate::channels::wire;
use crate::model::Outcome;
use crate::secret::Keyring;
use crate::signing::aead;
use crate::signing::rsa::PublicKey;
use crate::time::Timestamp;
use crate::world::World;

pub(super) const SIGNATURE_HEADER: &str = "Wechatpay-Signature";
pub(super) const SERIAL_HEADER: &str = "Wechatpay-Serial";
const PROBE_PREFIX: &str = "WECHATPAY/SIGNTEST/";
const CLOCK_TOLERANCE: Duration = Duration::from_secs(300);

/// The time and the nonce that make a signature unique.
pub(super) struct Stamp {
    pub(super) secs: String,
    pub(super) nonce: String,
}

impl Stamp {
    pub(super) fn new(world: &World) -> Stamp {
        Stamp { secs: world.now().secs().to_string(), nonce: world.random.hex(16) }
    }

    pub(super) fn request_message(&self, method: &Method, target: &str, body: &str) -> String {
        format!("{method}\n{target}\n{}\n{}\n{body}\n", self.secs, self.nonce)
    }

    pub(super) fn launch_message(&self, app_id: &str, prepay: &str) -> String {
        format!("{app_id}\n{}\n{}\n{prepay}\n", self.secs, self.nonce)
    }
}

pub(super) fn signed_request(
    account: &Account,
    stamp: &Stamp,
    method: Method,
    url: &str,
    body: String,
) -> Outcome<http::Request<Bytes>> {
    let uri: Uri = url.parse().map_err(|_| wire::not_sent("the URL is not valid"))?;
    let target = uri.path_and_query().map_or("/", |target| target.as_str());
    let signature = account.private_key.sign(stamp.request_message(&method, target, &body));
    let authorization = format!(
        r#"WECHATPAY2-SHA256-RSA2048 mchid="{}",nonce_str="{}",timestamp="{}",serial_no="{}",signature="{signature}""#,
        account.signer(),
        stamp.nonce,
        stamp.secs,
        account.serial_no,
    );
    let mut head = account
        .request(method, url)
        .header(AUTHORIZATION, authorization)
        .header(ACCEPT, "application/json")
        .header(CONTENT_TYPE, "application/json");
    if let Some((id, _)) = &account.public_key {
        // Selects the key that signs the reply.
        head = head.header(SERIAL_HEADER, id);
    }
    wire::request(head, body)
}

/// WeChat's signature on a reply or a callback: fresh, but not yet verified.
pub(super) struct Signature<'a> {
    pub(super) serial: &'a str,
    value: &'a str,
    message: Vec<u8>,
}

impl<'a> Signature<'a> {
    pub(super) fn read(
        headers: &'a HeaderMap,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Signature<'a>, String> {
        let header = |name: &str| {
            let value = headers.get(name).and_then(|value| value.to_str().ok());
            value.ok_or_else(|| format!("the {name} header is missing"))
        };
        let value = header(SIGNATURE_HEADER)?;
        if value.starts_with(PROBE_PREFIX) {
            return Err("the signature is one of WeChat's deliberately bad probes".into());
        }
        let (secs, nonce) = (header("Wechatpay-Timestamp")?, header("Wechatpay-Nonce")?);
        let signed_at = secs.parse().map(Timestamp::from_secs);
        if !signed_at.is_ok_and(|signed_at| signed_at.distance(now) <= CLOCK_TOLERANCE) {
            return Err("Wechatpay-Timestamp is not within 5 minutes of our clock".into());
        }
        let message = [secs.as_bytes(), b"\n", nonce.as_bytes(), b"\n", body, b"\n"].concat();
        Ok(Signature { serial: header(SERIAL_HEADER)?, value, message })
    }

    pub(super) fn verify(&self, key: &PublicKey) -> Result<(), String> {
        let is_good = key.verify(&self.message, self.value);
        if is_good { Ok(()) } else { Err("the signature is wrong".into()) }
    }
}

/// A callback's resource, or a platform certificate.
#[derive(Deserialize)]
pub(super) struct Encrypted {
    ciphertext: String,
    nonce: String,
    associated_data: Option<String>,
}

impl Encrypted {
    pub(super) fn decrypt(&self, keys: &Keyring) -> Result<Vec<u8>, String> {
        let ciphertext = BASE64_STANDARD.decode(&self.ciphertext).unwrap_or_default();
        let context = self.associated_data.as_deref().unwrap_or_default().as_bytes();
        let nonce = self.nonce.as_bytes();
        let plaintext =
            keys.all().find_map(|key| aead::open(key.as_bytes(), nonce, context, &ciphertext));
        plaintext.ok_or_else(|| "no api_v3_key decrypts what WeChat sent".into())
    }
}
