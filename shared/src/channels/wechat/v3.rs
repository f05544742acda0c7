//! Signed calls to version 3, and the verification of all that WeChat sends.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode};

use super::account::{Account, PUBLIC_KEY_ID_PREFIX};
use super::codes::{self, Meaning, Table};
use super::keys::{CertificateList, Keys};
use super::reply::Reply;
use super::signature::{SERIAL_HEADER, SIGNATURE_HEADER, Signature, Stamp, signed_request};
use crate::channels::wire::{self, unknown};
use crate::model::{EncryptedName, Outcome};
use crate::signing::rsa::PublicKey;
use crate::time::Timestamp;
use crate::world::World;

// The least time between two downloads of certificates, by what calls for one.
const REPLY_DOWNLOAD_GAP: Duration = Duration::from_secs(1);
/// Anyone can send a callback. This is shorter than the 15 s after which WeChat tries again.
const CALLBACK_DOWNLOAD_GAP: Duration = Duration::from_secs(10);
const REFRESH_DOWNLOAD_GAP: Duration = Duration::from_mins(10);

const UNKNOWN_SERIAL: &str = "Wechatpay-Serial names no key that we hold";
const ANOTHER_PUBLIC_KEY: &str = "Wechatpay-Serial names a public key that is not public_key_id";
pub(super) const NO_CERTIFICATES: &str = "this merchant has no platform certificates, as is so \
    for those opened since late 2024: set public_key_id and public_key";

/// A request before it is signed.
pub(super) struct Call {
    method: Method,
    /// With its query.
    path: String,
    body: String,
    codes: Table,
    /// The key that encrypted a field of the body.
    key_serial: Option<String>,
}

impl Call {
    pub(super) fn get(path: String, codes: Table) -> Call {
        Call { method: Method::GET, path, body: String::new(), codes, key_serial: None }
    }

    pub(super) fn post(path: String, body: serde_json::Value, codes: Table) -> Call {
        Call { body: wire::json_text(body), ..Call::post_nothing(path, codes) }
    }

    pub(super) fn post_nothing(path: String, codes: Table) -> Call {
        Call { method: Method::POST, ..Call::get(path, codes) }
    }

    pub(super) fn encrypted_under(self, key_serial: Option<String>) -> Call {
        Call { key_serial, ..self }
    }
}

pub(super) struct Client {
    pub(super) account: Account,
    pub(super) world: World,
    keys: Mutex<Keys>,
    /// Held during a download, so that simultaneous needs share one.
    last_download: tokio::sync::Mutex<Option<(Timestamp, Outcome<bool>)>>,
}

impl Client {
    pub(super) fn new(account: Account, world: World) -> Client {
        let keys = Mutex::new(Keys::configured(&account));
        Client { account, world, keys, last_download: tokio::sync::Mutex::default() }
    }

    /// A success is always verified, and an error is if it is signed.
    pub(super) async fn call(&self, call: Call) -> Outcome<Reply> {
        let codes = call.codes;
        let response = self.send(call).await?;
        let (status, headers) = (response.status(), response.headers());
        // While our own signature is refused, no certificate can be fetched to verify that with.
        let is_signed_error =
            headers.contains_key(SIGNATURE_HEADER) && status != StatusCode::UNAUTHORIZED;
        let is_verified = status.is_success() || is_signed_error;
        if is_verified {
            self.verify(headers, response.body(), REPLY_DOWNLOAD_GAP).await.map_err(unknown)?;
        }
        Ok(Reply { status, is_trusted: is_verified, codes, body: response.into_body() })
    }

    pub(super) async fn verify_callback(
        &self,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<(), String> {
        self.verify(headers, body, CALLBACK_DOWNLOAD_GAP).await
    }

    /// Encrypts under WeChat's public key, or else under its newest platform certificate.
    pub(super) async fn encrypt(&self, name: &str) -> Outcome<EncryptedName> {
        let newest = || self.keys().newest_certificate(self.world.now());
        if self.account.public_key.is_none() && newest().is_none() {
            self.download_unless_within(REPLY_DOWNLOAD_GAP).await?;
        }
        let key = self.account.public_key.clone().or_else(newest);
        let (key_serial, key) = key.ok_or_else(|| wire::not_sent(NO_CERTIFICATES))?;
        let ciphertext = key.encrypt(name).ok_or_else(|| wire::not_sent("the name is too long"))?;
        Ok(EncryptedName { key_serial, ciphertext })
    }

    /// Replaces the platform certificates. False if WeChat has none for this merchant.
    pub(super) async fn download_certificates(&self) -> Outcome<bool> {
        let call = Call::get("/v3/certificates".into(), codes::CERTIFICATES);
        let (head, body) = self.send(call).await?.into_parts();
        // An error is trusted unsigned: there may be no key to verify it yet, and it changes no
        // stored key.
        let reply =
            Reply { status: head.status, is_trusted: true, codes: codes::CERTIFICATES, body };
        if reply.meaning() == Meaning::Absent {
            return Ok(false);
        }
        let (list, now): (CertificateList, _) = (reply.json()?, self.world.now());
        // The list can be trusted without an earlier key, because only WeChat could have encrypted
        // it.
        let keys = Keys::with_certificates(&self.account, &list, now).map_err(unknown)?;
        let signature = Signature::read(&head.headers, &reply.body, now).map_err(unknown)?;
        let key = keys.get(signature.serial, now).ok_or_else(|| unknown(UNKNOWN_SERIAL))?;
        signature.verify(&key).map_err(unknown)?;
        *self.keys() = keys;
        Ok(!list.is_empty())
    }

    async fn send(&self, call: Call) -> Outcome<http::Response<Bytes>> {
        let (url, stamp) = (self.account.pay_url(&call.path), Stamp::new(&self.world));
        let mut request = signed_request(&self.account, &stamp, call.method, &url, call.body)?;
        if let Some(serial) = call.key_serial.and_then(|serial| serial.parse().ok()) {
            request.headers_mut().insert(SERIAL_HEADER, serial);
        }
        wire::send(&self.world, request, None).await
    }

    async fn verify(&self, headers: &HeaderMap, body: &[u8], gap: Duration) -> Result<(), String> {
        let signature = Signature::read(headers, body, self.world.now())?;
        signature.verify(&self.key(signature.serial, gap).await?)
    }

    async fn key(&self, serial: &str, gap: Duration) -> Result<PublicKey, String> {
        if let Some(key) = self.keys().get_fresh(serial, self.world.now()) {
            return Ok(key);
        }
        if serial.starts_with(PUBLIC_KEY_ID_PREFIX) {
            let has_one = self.account.public_key.is_some();
            return Err(if has_one { ANOTHER_PUBLIC_KEY } else { NO_CERTIFICATES }.into());
        }
        let is_held = self.keys().get(serial, self.world.now()).is_some();
        let download =
            self.download_unless_within(if is_held { REFRESH_DOWNLOAD_GAP } else { gap });
        let download = download.await;
        // A refresh that fails leaves the certificates that we hold in use.
        self.keys().get(serial, self.world.now()).ok_or_else(|| match download {
            Ok(false) if self.account.public_key.is_none() => NO_CERTIFICATES.into(),
            Ok(_) => UNKNOWN_SERIAL.into(),
            Err(error) => format!("the platform certificates cannot be fetched: {error}"),
        })
    }

    async fn download_unless_within(&self, gap: Duration) -> Outcome<bool> {
        let mut last = self.last_download.lock().await;
        if let Some((at, outcome)) = &*last
            && at.distance(self.world.now()) < gap
        {
            return outcome.clone();
        }
        let outcome = self.download_certificates().await;
        *last = Some((self.world.now(), outcome.clone()));
        outcome
    }

    fn keys(&self) -> MutexGuard<'_, Keys> {
        self.keys.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
