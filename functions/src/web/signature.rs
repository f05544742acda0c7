//! The MD5 signature over sorted parameters, which the wallet and shop APIs share.

use feiqian_shared::secret::Keyring;
use feiqian_shared::signing::{keyed_string, md5_hex, same_hex};

use super::Fields;

/// Upper-case hex.
pub fn sign<N: AsRef<str>, V: AsRef<str>>(
    fields: impl IntoIterator<Item = (N, V)>,
    key: &str,
) -> String {
    md5_hex(keyed_string(fields, key)).to_ascii_uppercase()
}

/// Whether `sign` covers all the other fields, unknown ones included, under one of the keys.
pub(crate) fn is_signed(fields: &Fields, keys: &Keyring) -> bool {
    let Some(given) = fields.raw("sign") else { return false };
    let scalars = || fields.iter().filter_map(|(name, value)| Some((name, value.scalar()?)));
    keys.all().any(|key| same_hex(given, &sign(scalars(), key)))
}
