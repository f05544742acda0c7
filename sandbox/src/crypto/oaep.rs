//! RSA-OAEP with SHA-1, in which WeChat Pay and its merchants exchange people's names.

use aws_lc_rs::rsa::{
    OAEP_SHA1_MGF1SHA1, OaepPrivateDecryptingKey, OaepPublicEncryptingKey, PrivateDecryptingKey,
    PublicEncryptingKey,
};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::signing::der;

pub(crate) fn encrypt(public_pem: &str, text: &str) -> Option<String> {
    let key = PublicEncryptingKey::from_der(&der(public_pem).ok()?).ok()?;
    let key = OaepPublicEncryptingKey::new(key).ok()?;
    let mut buffer = vec![0; key.ciphertext_size()];
    let sealed = key.encrypt(&OAEP_SHA1_MGF1SHA1, text.as_bytes(), &mut buffer, None).ok()?;
    Some(BASE64_STANDARD.encode(sealed))
}

pub(crate) fn decrypt(private_pem: &str, base64: &str) -> Option<String> {
    let key = PrivateDecryptingKey::from_pkcs8(&der(private_pem).ok()?).ok()?;
    let key = OaepPrivateDecryptingKey::new(key).ok()?;
    let (sealed, mut buffer) =
        (BASE64_STANDARD.decode(base64).ok()?, vec![0; key.min_output_size()]);
    let text = key.decrypt(&OAEP_SHA1_MGF1SHA1, &sealed, &mut buffer, None).ok()?;
    String::from_utf8(text.to_vec()).ok()
}
