//! RSA signatures as all three channels make them: PKCS#1 v1.5 over SHA-256, in standard base64.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::rsa::{OAEP_SHA1_MGF1SHA1, OaepPublicEncryptingKey, PublicEncryptingKey};
use aws_lc_rs::signature::{
    KeyPair, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, UnparsedPublicKey,
};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::certificate::Certificate;
use super::pem;
use crate::secret::Secret;

const MIN_MODULUS_BYTES: usize = 256;

/// Why a text is not the key or certificate that was asked for. It never quotes the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    #[error("must be an unencrypted RSA private key of 2048 bits or more, as PEM or bare base64")]
    NotPrivate,
    #[error("must be an RSA public key of 2048 bits or more, as PEM or bare base64")]
    NotPublic,
    #[error("must be an X.509 certificate, as PEM or bare base64")]
    NotCertificate,
    #[error("is a public key or a certificate, but the private key belongs here")]
    PublicForPrivate,
    #[error("is a private key, but a public key belongs here")]
    PrivateForPublic,
}

pub struct PrivateKey(rsa::KeyPair);

impl PrivateKey {
    /// Reads PKCS#8 or PKCS#1, whatever the armour calls it.
    pub fn parse(text: &str) -> Result<PrivateKey, KeyError> {
        PrivateKey::find(text).ok_or_else(|| match PublicKey::find(text) {
            Some(_) => KeyError::PublicForPrivate,
            None => KeyError::NotPrivate,
        })
    }

    fn find(text: &str) -> Option<PrivateKey> {
        pem::blocks(text).iter().find_map(|der| {
            let pair = rsa::KeyPair::from_pkcs8(der).or_else(|_| rsa::KeyPair::from_der(der));
            pair.ok().map(PrivateKey)
        })
    }

    pub fn sign(&self, message: impl AsRef<[u8]>) -> String {
        let mut signature = vec![0; self.0.public_modulus_len()];
        // This padding takes no randomness, so the generator is never asked.
        let random = SystemRandom::new();
        if self.0.sign(&RSA_PKCS1_SHA256, &random, message.as_ref(), &mut signature).is_err() {
            // The key was checked when it was read. If signing fails anyway, the empty signature is
            // rejected by the receiver.
            signature.clear();
        }
        BASE64_STANDARD.encode(signature)
    }

    pub fn public_key(&self) -> PublicKey {
        PublicKey(self.0.public_key().as_ref().to_vec())
    }

    /// PKCS#8 in the strict PEM that a TLS library wants.
    pub(crate) fn to_pem(&self) -> Result<Secret, KeyError> {
        let der = self.0.as_der().map_err(|_| KeyError::NotPrivate)?;
        Ok(Secret::new(pem::armour("PRIVATE KEY", der.as_ref())))
    }
}

/// Held as PKCS#1, so that one key is equal to itself whichever form it came in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey(Vec<u8>);

impl PublicKey {
    /// Reads SPKI, PKCS#1, or the first certificate of a chain.
    pub fn parse(text: &str) -> Result<PublicKey, KeyError> {
        PublicKey::find(text).ok_or_else(|| match PrivateKey::find(text) {
            Some(_) => KeyError::PrivateForPublic,
            None => KeyError::NotPublic,
        })
    }

    fn find(text: &str) -> Option<PublicKey> {
        let der = pem::blocks(text).into_iter().next()?;
        PublicKey::from_der(&der).or_else(|| Certificate::from_der(der)?.public_key().ok())
    }

    pub(super) fn from_der(der: &[u8]) -> Option<PublicKey> {
        let pkcs1 = rsa::PublicKey::from_der(der).ok()?.as_ref().to_vec();
        // PKCS#1 is the modulus and a few bytes more.
        (pkcs1.len() > MIN_MODULUS_BYTES).then_some(PublicKey(pkcs1))
    }

    /// RSA-OAEP with SHA-1, in base64, as WeChat wants personal data. `None` if the text is too long.
    ///
    /// The padding comes from the system's generator, which the library does not let us replace.
    pub(crate) fn encrypt(&self, text: &str) -> Option<String> {
        let spki = rsa::PublicKey::from_der(&self.0).ok()?.as_der().ok()?;
        let key = OaepPublicEncryptingKey::new(PublicEncryptingKey::from_der(spki.as_ref()).ok()?)
            .ok()?;
        let mut buffer = vec![0; key.ciphertext_size()];
        let ciphertext =
            key.encrypt(&OAEP_SHA1_MGF1SHA1, text.as_bytes(), &mut buffer, None).ok()?;
        Some(BASE64_STANDARD.encode(ciphertext))
    }

    pub fn verify(&self, message: impl AsRef<[u8]>, signature: &str) -> bool {
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &self.0);
        let signature = BASE64_STANDARD.decode(signature);
        signature.is_ok_and(|signature| key.verify(message.as_ref(), &signature).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signing::test_keys::{CHANNEL, MERCHANT};

    fn layouts(label: &str, der: &[u8]) -> [String; 6] {
        let pem = pem::armour(label, der);
        [
            BASE64_STANDARD.encode(der),
            format!("\u{feff}{}\r\n", BASE64_STANDARD.encode(der)),
            format!("\u{feff}{}", pem.replace('\n', "\r\n")),
            pem.replace('\n', " "),
            pem.replace('\n', "\\n"),
            pem,
        ]
    }

    #[test]
    fn a_private_key_is_read_in_every_form() {
        let pkcs8 = MERCHANT.pair.serialize_der();
        // For 2048 bits, PKCS#8 is 26 bytes of header and then PKCS#1.
        let forms = [("PRIVATE KEY", &pkcs8[..]), ("RSA PRIVATE KEY", &pkcs8[26..])];
        for text in forms.into_iter().flat_map(|(label, der)| layouts(label, der)) {
            let key = PrivateKey::parse(&text).unwrap();
            assert_eq!(key.sign("message"), MERCHANT.private.sign("message"));
            assert_eq!(key.to_pem().unwrap().expose(), MERCHANT.pair.serialize_pem());
        }
    }

    #[test]
    fn a_public_key_is_read_in_every_form() {
        let der = |text: String| pem::blocks(&text).remove(0);
        let forms = [
            ("PUBLIC KEY", der(MERCHANT.pair.public_key_pem())),
            ("RSA PUBLIC KEY", MERCHANT.pair.public_key_raw().to_vec()),
            ("CERTIFICATE", der(MERCHANT.certificate(1))),
        ];
        let chain = MERCHANT.certificate(1) + &CHANNEL.certificate(2);
        for text in forms.iter().flat_map(|(label, der)| layouts(label, der)).chain([chain]) {
            assert_eq!(PublicKey::parse(&text), Ok(MERCHANT.private.public_key()));
        }
    }

    #[test]
    fn what_is_not_the_key_asked_for_is_named() {
        let private = |text: &str| PrivateKey::parse(text).err();
        assert_eq!(private(&MERCHANT.pair.public_key_pem()), Some(KeyError::PublicForPrivate));
        assert_eq!(private(&MERCHANT.certificate(1)), Some(KeyError::PublicForPrivate));
        let misplaced = PublicKey::parse(&MERCHANT.pair.serialize_pem());
        assert_eq!(misplaced, Err(KeyError::PrivateForPublic));

        let curve = rcgen::KeyPair::generate().unwrap();
        for text in
            ["", "密钥", "-----BEGIN", "AAAA", &curve.serialize_pem(), &curve.public_key_pem()]
        {
            assert_eq!(private(text), Some(KeyError::NotPrivate));
            assert_eq!(PublicKey::parse(text), Err(KeyError::NotPublic));
        }
    }

    #[test]
    fn a_public_key_of_1024_bits_is_refused() {
        let pkcs1 = [&[0x30, 0x81, 0x89, 2, 0x81, 0x81, 0][..], &[0xff; 128], &[2, 3, 1, 0, 1]];
        assert!(rsa::PublicKey::from_der(&pkcs1.concat()).is_ok());
        assert_eq!(PublicKey::from_der(&pkcs1.concat()), None);
    }

    #[test]
    fn a_signature_fits_one_message_and_one_key() {
        let (key, signature) = (MERCHANT.private.public_key(), MERCHANT.private.sign("a"));
        assert!(key.verify("a", &signature));
        assert!(!key.verify("b", &signature));
        assert!(!CHANNEL.private.public_key().verify("a", &signature));
        assert!(!key.verify("a", "") && !key.verify("a", "not base64"));
    }
}
