//! Signed calls to the gateway, and Alipay's keys as its certificates rotate.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::json;

use super::account::{Account, Certificates, sn};
use super::envelope::Envelope;
use super::reply::Reply;
use super::request::Call;
use crate::channels::wire::{self, missing, unknown};
use crate::model::Outcome;
use crate::signing::certificate::Certificate;
use crate::signing::rsa::PublicKey;
use crate::time::Timestamp;
use crate::world::World;

const MAX_DOWNLOADED_KEYS: usize = 4;

pub(super) struct Gateway {
    pub(super) account: Account,
    pub(super) world: World,
    /// By certificate SN, the newest first.
    downloaded: Mutex<VecDeque<(String, PublicKey)>>,
}

impl Gateway {
    pub(super) fn new(account: Account, world: World) -> Gateway {
        Gateway { account, world, downloaded: Mutex::default() }
    }

    pub(super) async fn call(&self, call: &Call) -> Outcome<Reply> {
        let Envelope { node, fields, sign, certificate_sn } = self.send(call).await?;
        if let Some(sign) = &sign
            && !self.key(certificate_sn.as_deref()).await?.verify(node, sign)
        {
            return Err(unknown("the signature is wrong"));
        }
        Ok(Reply { fields, is_signed: sign.is_some(), codes: call.codes })
    }

    /// Every key that Alipay is known to sign with.
    pub(super) fn keys(&self) -> Vec<PublicKey> {
        let mut keys: Vec<_> = self.downloaded().iter().map(|(_, key)| key.clone()).collect();
        keys.push(self.account.alipay_key.clone());
        keys
    }

    async fn send(&self, call: &Call) -> Outcome<Envelope> {
        let request = call.to_request(&self.account, self.world.now())?;
        let body = wire::body_of_200(wire::send(&self.world, request, None).await?)?;
        Envelope::open(call.method, &body).ok_or_else(|| unknown("the reply cannot be read"))
    }

    async fn key(&self, named: Option<&str>) -> Outcome<PublicKey> {
        let rotation = self.account.certificates.as_ref().zip(named);
        let Some((certificates, named)) = rotation.filter(|(held, named)| held.alipay_sn != *named)
        else {
            return Ok(self.account.alipay_key.clone());
        };
        if let Some((_, key)) = self.downloaded().iter().find(|(sn, _)| sn == named) {
            return Ok(key.clone());
        }
        let content = json!({ "alipay_cert_sn": named });
        let call = Call::new("alipay.open.app.alipaycert.download", &[], content).without_token();
        // The original call has already been made, so a failure here must not look like a refusal
        // of it.
        let key = (self.send(&call).await)
            .and_then(|envelope| read_certificate(certificates, named, &envelope, self.world.now()))
            .map_err(|error| unknown(format!("Alipay's new certificate is not usable: {error}")))?;
        let mut downloaded = self.downloaded();
        downloaded.retain(|(sn, _)| sn != named);
        downloaded.push_front((named.to_owned(), key.clone()));
        downloaded.truncate(MAX_DOWNLOADED_KEYS);
        Ok(key)
    }

    fn downloaded(&self) -> MutexGuard<'_, VecDeque<(String, PublicKey)>> {
        self.downloaded.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The reply may be signed with the certificate that it delivers, so that certificate is verified
/// against the configured roots.
fn read_certificate(
    held: &Certificates,
    named: &str,
    envelope: &Envelope,
    now: Timestamp,
) -> Outcome<PublicKey> {
    const CONTENT: &str = "alipay_cert_content";
    let pem = BASE64_STANDARD.decode(envelope.fields.require(CONTENT)?).unwrap_or_default();
    let pem = String::from_utf8_lossy(&pem);
    let certificate = Certificate::parse(&pem).map_err(|_| missing(CONTENT))?;
    wire::expect_same("alipay_cert_sn", Some(sn(&certificate).as_str()), named)?;
    let intermediates = [Certificate::parse_all(&pem), held.alipay_chain.clone()].concat();
    if !certificate.chains_to(&held.roots, &intermediates, now) {
        return Err(unknown("it has expired, or does not lead to root_certificate"));
    }
    certificate.public_key().map_err(unknown)
}
