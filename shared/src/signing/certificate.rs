//! X.509 certificates: their keys, their names and who issued them.

use x509_parser::objects::{oid_registry, oid2abbrev};
use x509_parser::prelude::{FromDer, X509Certificate, X509Name};

use super::pem;
use super::rsa::{KeyError, PublicKey};
use crate::time::Timestamp;

/// Every RSA signature algorithm has an identifier under this one.
const PKCS1_ARC: &str = "1.2.840.113549.1.1.";
const MAX_CHAIN_LINKS: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Certificate {
    der: Vec<u8>,
    key: Option<PublicKey>,
    /// In the order of RFC 2253: `CN=..,OU=..,O=..,C=..`.
    pub(crate) issuer: String,
    pub(crate) serial_decimal: String,
    /// Upper case, without leading zeros.
    pub(crate) serial_hex: String,
    pub(crate) expires_at: Timestamp,
    pub(crate) is_signed_with_rsa: bool,
}

impl Certificate {
    /// The first certificate of a chain.
    pub(crate) fn parse(text: &str) -> Result<Certificate, KeyError> {
        let first = pem::blocks(text).into_iter().next();
        first.and_then(Certificate::from_der).ok_or(KeyError::NotCertificate)
    }

    /// Those that can be read: Alipay's bundle of roots holds one that strict parsers reject.
    pub(crate) fn parse_all(text: &str) -> Vec<Certificate> {
        pem::blocks(text).into_iter().filter_map(Certificate::from_der).collect()
    }

    pub(super) fn from_der(der: Vec<u8>) -> Option<Certificate> {
        let (_, parsed) = X509Certificate::from_der(&der).ok()?;
        let algorithm = parsed.signature_algorithm.algorithm.to_id_string();
        Some(Certificate {
            key: PublicKey::from_der(parsed.public_key().raw),
            issuer: rfc2253(parsed.issuer()),
            serial_decimal: parsed.serial.to_string(),
            serial_hex: format!("{:X}", parsed.serial),
            expires_at: Timestamp::from_secs(parsed.validity().not_after.timestamp()),
            is_signed_with_rsa: algorithm.starts_with(PKCS1_ARC),
            der: der.clone(),
        })
    }

    pub(crate) fn public_key(&self) -> Result<PublicKey, KeyError> {
        self.key.clone().ok_or(KeyError::NotPublic)
    }

    pub(crate) fn der(&self) -> &[u8] {
        &self.der
    }

    pub(crate) fn to_pem(&self) -> String {
        pem::armour("CERTIFICATE", &self.der)
    }

    /// Whether unexpired certificates lead from this one to a root, through authorities only.
    pub(crate) fn chains_to(
        &self,
        roots: &[Certificate],
        intermediates: &[Certificate],
        now: Timestamp,
    ) -> bool {
        let mut link = self;
        for _ in 0..MAX_CHAIN_LINKS {
            if link.expires_at < now {
                return false;
            }
            if roots.iter().any(|root| root.has_issued(link)) {
                return true;
            }
            match intermediates.iter().find(|next| next.is_authority() && next.has_issued(link)) {
                Some(next) => link = next,
                None => return false,
            }
        }
        false
    }

    fn is_authority(&self) -> bool {
        self.parsed().is_some_and(|parsed| parsed.is_ca())
    }

    fn has_issued(&self, other: &Certificate) -> bool {
        self.parsed().zip(other.parsed()).is_some_and(|(issuer, issued)| {
            issued.verify_signature(Some(issuer.public_key())).is_ok()
        })
    }

    fn parsed(&self) -> Option<X509Certificate<'_>> {
        X509Certificate::from_der(&self.der).ok().map(|(_, parsed)| parsed)
    }
}

fn rfc2253(name: &X509Name<'_>) -> String {
    let attributes = name.iter_attributes().map(|attribute| {
        let kind = attribute.attr_type();
        let label = oid2abbrev(kind, oid_registry()).map_or(kind.to_id_string(), str::to_owned);
        format!("{label}={}", attribute.as_str().unwrap_or_default())
    });
    let mut attributes: Vec<String> = attributes.collect();
    attributes.reverse();
    attributes.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signing::test_keys::{
        AUTHORITY, CHANNEL, MERCHANT, NEXT, authority_params, expiring_params, params,
    };

    #[test]
    fn a_chain_needs_authorities_that_lead_to_a_root_and_have_not_expired() {
        let roots = Certificate::parse_all(&AUTHORITY.certificate(1));
        let now = Timestamp::parse_rfc3339("2026-01-31T00:00:00Z").unwrap();
        let leaf = CHANNEL.certificate_from(&NEXT, &params(2));
        for (leaf, intermediates, is_trusted) in [
            (&CHANNEL.certificate(2), String::new(), true),
            (&leaf, NEXT.certificate_from(&AUTHORITY, &authority_params(3)), true),
            (&leaf, String::new(), false),
            (&leaf, NEXT.certificate(3), false),
            (&leaf, NEXT.certificate_from(&MERCHANT, &authority_params(3)), false),
            (&leaf, NEXT.certificate_from(&NEXT, &authority_params(3)), false),
            (
                &CHANNEL.certificate_from(&AUTHORITY, &expiring_params(2, 2026, 1, 30)),
                leaf.clone(),
                false,
            ),
        ] {
            let intermediates = Certificate::parse_all(&intermediates);
            let leaf = Certificate::parse(leaf).unwrap();
            assert_eq!(leaf.chains_to(&roots, &intermediates, now), is_trusted);
        }
    }
}
