//! Keyed digests, and the sorted parameter strings that they are taken over.

use aws_lc_rs::{digest, hmac};
use md5::{Digest, Md5};
use subtle::ConstantTimeEq;

/// Lower-case hex.
pub fn md5_hex(message: impl AsRef<[u8]>) -> String {
    hex::encode(Md5::digest(message))
}

pub fn sha256(message: impl AsRef<[u8]>) -> Vec<u8> {
    digest::digest(&digest::SHA256, message.as_ref()).as_ref().to_vec()
}

pub fn hmac_sha1(key: &str, message: impl AsRef<[u8]>) -> Vec<u8> {
    authenticate(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key, message.as_ref())
}

pub fn hmac_sha256(key: &str, message: impl AsRef<[u8]>) -> Vec<u8> {
    authenticate(hmac::HMAC_SHA256, key, message.as_ref())
}

fn authenticate(algorithm: hmac::Algorithm, key: &str, message: &[u8]) -> Vec<u8> {
    hmac::sign(&hmac::Key::new(algorithm, key.as_bytes()), message).as_ref().to_vec()
}

/// Compares hex signatures in constant time, in either case.
pub fn same_hex(left: &str, right: &str) -> bool {
    left.to_ascii_lowercase().as_bytes().ct_eq(right.to_ascii_lowercase().as_bytes()).into()
}

/// `a=1&b=2`: sorted by name, nothing escaped.
pub fn sorted_pairs<N: AsRef<str>, V: AsRef<str>>(
    pairs: impl IntoIterator<Item = (N, V)>,
) -> String {
    let mut pairs: Vec<(N, V)> = pairs.into_iter().collect();
    pairs.sort_by(|(left, _), (right, _)| left.as_ref().cmp(right.as_ref()));
    let pairs = pairs.iter().map(|(name, value)| format!("{}={}", name.as_ref(), value.as_ref()));
    pairs.collect::<Vec<_>>().join("&")
}

/// The first of `names` that `value` would pass for in [`sorted_pairs`], where nothing is escaped.
/// Case is ignored, as some web frameworks ignore it.
pub fn hidden_field<'a>(value: &str, names: &[&'a str]) -> Option<&'a str> {
    let mut hidden = value.split('&').skip(1).filter_map(|pair| Some(pair.split_once('=')?.0));
    hidden.find_map(|hidden| names.iter().copied().find(|name| name.eq_ignore_ascii_case(hidden)))
}

/// The string under the most common MD5 signature: the sorted non-empty fields other than `sign`,
/// then `&key=` and the key.
pub fn keyed_string<N: AsRef<str>, V: AsRef<str>>(
    fields: impl IntoIterator<Item = (N, V)>,
    key: &str,
) -> String {
    let signed = fields
        .into_iter()
        .filter(|(name, value)| name.as_ref() != "sign" && !value.as_ref().is_empty());
    format!("{}&key={key}", sorted_pairs(signed))
}

#[cfg(test)]
mod fuzz {
    use feiqian_fuzz::{cases, fields, text};

    use super::*;

    #[test]
    fn a_signing_string_is_sorted_by_bytes_whatever_the_order_of_arrival() {
        cases(|random| {
            let arrived = fields(random);
            let mut sorted = arrived.clone();
            sorted.sort_by_key(|(name, _)| name.as_bytes().to_vec());
            let written: String =
                sorted.iter().map(|(name, text)| format!("{name}={text}&")).collect();
            assert_eq!(sorted_pairs(arrived) + "&", written);
        });
    }

    #[test]
    fn a_keyed_signature_covers_the_key_and_every_value_but_empty_ones_and_itself() {
        cases(|random| {
            let sign =
                |fields: &[(String, String)], key| md5_hex(keyed_string(fields.to_vec(), key));
            let mut fields = fields(random);
            let signature = sign(&fields, "key").to_uppercase();
            assert!(!same_hex(&signature, &sign(&fields, "another key")));

            let changed = random.usize(..fields.len());
            fields.extend([("sign".into(), text(random, 6)), ("empty".into(), String::new())]);
            assert!(same_hex(&signature, &sign(&fields, "key")));
            fields[changed].1.push(if random.bool() { '0' } else { ' ' });
            assert!(!same_hex(&signature, &sign(&fields, "key")));
        });
    }
}
