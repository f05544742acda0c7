//! The MD5 signature over sorted parameters, which the wallet and shop APIs share, and the check
//! that a signed string cannot be split into fields in two ways.

use feiqian_shared::secret::Keyring;
use feiqian_shared::signing::{hidden_field, keyed_string, md5_hex, same_hex};

use super::{Fields, InputError};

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

/// The field names of one API's signed requests.
pub(crate) struct SignedFields {
    pub(crate) names: &'static [&'static str],
    /// The fields that hold URLs, whose own queries may use a common name such as `type`.
    pub(crate) urls: &'static [&'static str],
    /// The names that a URL must not contain. A URL cannot absorb the fields that follow it in the
    /// signed string without absorbing one of these.
    pub(crate) not_in_urls: &'static [&'static str],
}

impl SignedFields {
    /// Nothing is escaped in a signed string, so `a=x&b=2` could be two fields or one. Refusing
    /// every field that could be read as two ties a signature to one set of fields.
    pub(crate) fn check(&self, name: &str, value: &str) -> Result<(), InputError> {
        if name.contains(['&', '=']) {
            return Err(InputError::invalid(name, "must not have & or = in its name"));
        }
        let names = if self.urls.contains(&name) { self.not_in_urls } else { self.names };
        check_no_embedded_field(name, value, names)
    }

    pub(crate) fn check_all(&self, fields: &Fields) -> Result<(), InputError> {
        fields
            .iter()
            .try_for_each(|(name, value)| self.check(name, value.scalar().unwrap_or_default()))
    }
}

/// Refuses a value that would pass for one of `names` in a signed string.
pub(crate) fn check_no_embedded_field(
    name: &str,
    value: &str,
    names: &[&str],
) -> Result<(), InputError> {
    hidden_field(value, names).map_or(Ok(()), |hidden| {
        let problem =
            format!("must not hold \"&{hidden}=\", which a signature would read as a field");
        Err(InputError::invalid(name, problem))
    })
}
