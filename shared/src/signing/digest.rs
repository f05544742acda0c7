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
