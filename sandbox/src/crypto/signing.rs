//! RSA signatures, with the keys parsed once.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{
    ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair,
};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::keys::{Certificate, Keys};
use crate::error::Error;

/// How a merchant has chosen to verify WeChat Pay or Alipay.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum SigningMode {
    #[default]
    PublicKey,
    Certificate,
}

pub(crate) struct KeyRing {
    pub(crate) stored: Keys,
    pub(crate) merchant: Verifier,
    channel: Signer,
    alternate: Signer,
}

impl KeyRing {
    pub(crate) fn parse(keys: &Keys) -> Result<KeyRing, Error> {
        Ok(KeyRing {
            stored: keys.clone(),
            merchant: Verifier::parse(&keys.merchant.public_pem)?,
            channel: Signer::parse(&keys.channel.private_pem)?,
            alternate: Signer::parse(&keys.alternate.private_pem)?,
        })
    }

    /// The private key for `certificate`, or for public-key mode if there is no certificate.
    pub(crate) fn signer(&self, certificate: Option<&Certificate>) -> &Signer {
        match certificate {
            Some(certificate) if certificate.holds_alternate_key => &self.alternate,
            _ => &self.channel,
        }
    }
}

pub(crate) struct Signer(RsaKeyPair);

impl Signer {
    pub(crate) fn parse(pem: &str) -> Result<Signer, Error> {
        RsaKeyPair::from_pkcs8(&der(pem)?).map(Signer).map_err(|_| Error::DamagedKeys)
    }

    pub(crate) fn sign(&self, message: &[u8]) -> String {
        let mut signature = vec![0; self.0.public_modulus_len()];
        // PKCS#1 v1.5 draws nothing from the generator, and a failure leaves a signature of zeros.
        let _ = self.0.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature);
        BASE64_STANDARD.encode(signature)
    }

    /// With `corrupt`, the signature is well formed but wrong.
    pub(crate) fn sign_or_corrupt(&self, message: &[u8], corrupt: bool) -> String {
        self.sign(if corrupt { b"another message" } else { message })
    }
}

pub(crate) struct Verifier(ParsedPublicKey);

impl Verifier {
    pub(crate) fn parse(pem: &str) -> Result<Verifier, Error> {
        let key = ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, der(pem)?);
        key.map(Verifier).map_err(|_| Error::DamagedKeys)
    }

    pub(crate) fn accepts(&self, message: &[u8], signature: &str) -> bool {
        let signature = BASE64_STANDARD.decode(signature);
        signature.is_ok_and(|signature| self.0.verify_sig(message, &signature).is_ok())
    }
}

/// Decodes PEM by hand, because the channels' published test keys are base64 with no PEM header.
pub(super) fn der(pem: &str) -> Result<Vec<u8>, Error> {
    let base64: String = pem.lines().filter(|line| !line.starts_with("-----")).collect();
    BASE64_STANDARD.decode(base64).map_err(|_| Error::DamagedKeys)
}
