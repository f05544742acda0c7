//! Damaged keys and certificates, both as text and under the Base64.

use feiqian_fuzz::mutations;

use super::certificate::Certificate;
use super::pem;
use super::rsa::{PrivateKey, PublicKey};
use super::test_keys::{AUTHORITY, CHANNEL, MERCHANT};
use crate::time::Timestamp;

fn check_damaged(texts: &[String], accepts: impl Fn(&str) -> bool) {
    let both = |text: &String| [text.clone().into_bytes(), pem::blocks(text).remove(0)];
    mutations(&Vec::from_iter(texts.iter().flat_map(both)), |bytes| {
        accepts(&String::from_utf8_lossy(bytes)) || accepts(&pem::armour("ANY", bytes))
    });
}

#[test]
fn a_damaged_private_key_is_refused_or_still_signs() {
    check_damaged(&[MERCHANT.pair.serialize_pem()], |text| {
        let Ok(key) = PrivateKey::parse(text) else { return false };
        assert!(key.public_key().verify("message", &key.sign("message")));
        true
    });
}

#[test]
fn a_damaged_public_key_is_refused_or_verifies_only_if_it_is_the_same_key() {
    let (original, signature) = (MERCHANT.private.public_key(), MERCHANT.private.sign("message"));
    check_damaged(&[MERCHANT.pair.public_key_pem(), MERCHANT.certificate(1)], |text| {
        let Ok(key) = PublicKey::parse(text) else { return false };
        assert_eq!(key.verify("message", &signature), key == original);
        true
    });
}

#[test]
fn a_damaged_certificate_is_trusted_only_for_what_its_authority_signed() {
    let roots = Certificate::parse_all(&AUTHORITY.certificate(1));
    check_damaged(&[CHANNEL.certificate(7)], |text| {
        let certificates = Certificate::parse_all(text);
        for it in certificates.iter().filter(|it| it.chains_to(&roots, &[], Timestamp::default())) {
            assert_eq!((it.public_key(), &*it.serial_hex), (Ok(CHANNEL.private.public_key()), "7"));
        }
        !certificates.is_empty()
    });
}
