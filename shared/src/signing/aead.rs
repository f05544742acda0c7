//! AES-256-GCM. The ciphertext ends with its tag.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};

pub(crate) const NONCE_BYTES: usize = 12;

/// `None` if the key or the nonce has the wrong length.
pub(crate) fn seal(key: &[u8], nonce: &[u8], context: &[u8], plaintext: &[u8]) -> Option<Vec<u8>> {
    let (key, nonce) = prepare(key, nonce)?;
    let mut buffer = plaintext.to_vec();
    key.seal_in_place_append_tag(nonce, Aad::from(context), &mut buffer).ok()?;
    Some(buffer)
}

/// `None` unless key, nonce, context and ciphertext are all as they were sealed.
pub(crate) fn open(key: &[u8], nonce: &[u8], context: &[u8], ciphertext: &[u8]) -> Option<Vec<u8>> {
    let (key, nonce) = prepare(key, nonce)?;
    let mut buffer = ciphertext.to_vec();
    Some(key.open_in_place(nonce, Aad::from(context), &mut buffer).ok()?.to_vec())
}

fn prepare(key: &[u8], nonce: &[u8]) -> Option<(LessSafeKey, Nonce)> {
    let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, key).ok()?);
    Some((key, Nonce::try_assume_unique_for_key(nonce).ok()?))
}
