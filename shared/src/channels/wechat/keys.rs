//! WeChat's verifying keys by serial: its public key, and platform certificates as they rotate.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;

use super::account::{Account, plain_serial};
use super::signature::Encrypted;
use crate::signing::certificate::Certificate;
use crate::signing::rsa::PublicKey;
use crate::time::Timestamp;

const REFRESH_AFTER: Duration = Duration::from_hours(12);

pub(super) struct Keys {
    by_serial: BTreeMap<String, Key>,
}

struct Key {
    public_key: PublicKey,
    /// `None` for the configured public key, which neither expires nor is refreshed.
    lease: Option<Lease>,
}

struct Lease {
    /// The serial as WeChat writes it.
    serial: String,
    refresh_at: Timestamp,
    expires_at: Timestamp,
}

/// The reply to `GET /v3/certificates`.
#[derive(Deserialize)]
pub(super) struct CertificateList {
    data: Vec<ListedCertificate>,
}

impl CertificateList {
    pub(super) fn is_empty(&self) -> bool {
        self.data.is_empty()
    }
}

#[derive(Deserialize)]
struct ListedCertificate {
    serial_no: String,
    encrypt_certificate: Encrypted,
}

impl Keys {
    pub(super) fn configured(account: &Account) -> Keys {
        let configured = account.public_key.iter().map(|(id, public_key)| {
            (plain_serial(id), Key { public_key: public_key.clone(), lease: None })
        });
        Keys { by_serial: configured.collect() }
    }

    /// The configured key and the listed certificates. One that is no longer listed is gone.
    pub(super) fn with_certificates(
        account: &Account,
        list: &CertificateList,
        now: Timestamp,
    ) -> Result<Keys, String> {
        let mut keys = Keys::configured(account);
        for listed in &list.data {
            let pem = listed.encrypt_certificate.decrypt(&account.api_v3_key)?;
            // A certificate that is not RSA is skipped, because we ask only for RSA signatures.
            if let Ok(certificate) = Certificate::parse(&String::from_utf8_lossy(&pem))
                && let Ok(public_key) = certificate.public_key()
            {
                let expires_at = certificate.expires_at;
                let lease = Some(Lease {
                    serial: listed.serial_no.clone(),
                    refresh_at: now + REFRESH_AFTER,
                    expires_at,
                });
                let serial = plain_serial(&listed.serial_no);
                keys.by_serial.entry(serial).or_insert(Key { public_key, lease });
            }
        }
        Ok(keys)
    }

    pub(super) fn get(&self, serial: &str, now: Timestamp) -> Option<PublicKey> {
        self.get_until(serial, now, |lease| lease.expires_at)
    }

    /// Like [`Keys::get`], but gives `None` once the certificates are due for a refresh.
    pub(super) fn get_fresh(&self, serial: &str, now: Timestamp) -> Option<PublicKey> {
        self.get_until(serial, now, |lease| lease.refresh_at.min(lease.expires_at))
    }

    /// The certificate that expires last, after its serial, unless a refresh is due.
    pub(super) fn newest_certificate(&self, now: Timestamp) -> Option<(String, PublicKey)> {
        let leased = self.by_serial.values().filter_map(|key| Some((key.lease.as_ref()?, key)));
        let fresh = leased.filter(|(lease, _)| now < lease.refresh_at.min(lease.expires_at));
        let (lease, key) = fresh.max_by_key(|(lease, _)| lease.expires_at)?;
        Some((lease.serial.clone(), key.public_key.clone()))
    }

    fn get_until(
        &self,
        serial: &str,
        now: Timestamp,
        end: fn(&Lease) -> Timestamp,
    ) -> Option<PublicKey> {
        let key = self.by_serial.get(&plain_serial(serial))?;
        key.lease.as_ref().is_none_or(|lease| now < end(lease)).then(|| key.public_key.clone())
    }
}
