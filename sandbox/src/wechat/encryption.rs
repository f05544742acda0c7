//! Encrypts callbacks and certificates with the merchant's API v3 key.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::books::accounts::Account;
use crate::context::Context;

pub(super) fn encrypt(
    context: &Context,
    account: &Account,
    associated_data: &str,
    plaintext: &str,
) -> Option<Value> {
    let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, account.api_v3_key.as_bytes()).ok()?);
    let nonce = context.random_hex::<6>();
    let iv = Nonce::try_assume_unique_for_key(nonce.as_bytes()).ok()?;
    let mut sealed = plaintext.as_bytes().to_vec();
    key.seal_in_place_append_tag(iv, Aad::from(associated_data), &mut sealed).ok()?;
    Some(json!({
        "algorithm": "AEAD_AES_256_GCM",
        "ciphertext": BASE64_STANDARD.encode(sealed),
        "nonce": nonce,
        "associated_data": associated_data,
    }))
}
