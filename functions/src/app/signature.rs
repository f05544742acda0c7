//! The app API's five signatures. The handlers and `feiqian sign` both make them here.

use feiqian_shared::signing::{hmac_sha1, keyed_string, md5_hex, sorted_pairs};

use crate::web::signature::SignedFields;
use crate::web::{self, Fields, InputError, Value};

const REQUEST_FIELDS: SignedFields = SignedFields {
    names: &[
        "appId",
        "appOrderNo",
        "appOrderRefundNo",
        "appUserId",
        "asyncUrl",
        "expireOutTime",
        "extraParam",
        "fee",
        "payType",
        "paymentUserID",
        "remark",
        "subject",
        "syncUrl",
    ],
    urls: &["asyncUrl", "syncUrl"],
    not_in_urls: &["appOrderNo", "asyncUrl", "fee", "payType", "syncUrl"],
};

/// A signature, and the exact string that it was taken over.
pub struct Signed {
    pub string: String,
    pub signature: String,
}

impl Signed {
    fn md5(string: String) -> Signed {
        Signed { signature: md5_hex(&string), string }
    }
}

/// What `X-S` covers besides the parameters.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub method: &'a str,
    pub path: &'a str,
    pub app_id: &'a str,
    pub time: &'a str,
    pub nonce: &'a str,
}

impl Call<'_> {
    /// `X-S` for this query and body. An error says why they cannot be read.
    pub fn sign(self, query: &str, body: &str, secret: &str) -> Result<Signed, String> {
        let fields = web::parse_fields(query.as_bytes(), body.as_bytes(), None);
        let fields = fields.map_err(|error| error.to_string())?;
        let is_bare = query.is_empty() && body.is_empty();
        Ok(self.sign_with(
            if is_bare { None } else { Some(signed_object(&fields)) }.as_deref(),
            secret,
        ))
    }

    /// Every valid `X-S` for these parameters. Clients differ in how they sign an empty set.
    pub(super) fn signatures(self, fields: &Fields, secret: &str) -> Vec<Signed> {
        let mut signatures = vec![self.sign_with(Some(&signed_object(fields)), secret)];
        if fields.iter().next().is_none() {
            signatures.extend([None, Some("")].map(|none| self.sign_with(none, secret)));
        }
        signatures
    }

    fn sign_with(self, parameters: Option<&str>, secret: &str) -> Signed {
        let head = [self.method, self.path, self.app_id, self.time, self.nonce];
        let string = head.into_iter().chain(parameters).collect::<Vec<_>>().join("|");
        Signed { signature: hex::encode(hmac_sha1(secret, &string)), string }
    }
}

/// Refuses parameters whose `X-S` would also be valid for different parameters.
pub(super) fn check_unambiguous(fields: &Fields) -> Result<(), InputError> {
    fields.iter().try_for_each(|(name, value)| REQUEST_FIELDS.check(name, &signed_text(value)))
}

fn signed_object(fields: &Fields) -> String {
    format!("{{{}}}", sorted_pairs(fields.iter().map(|(name, value)| (name, signed_text(value)))))
}

fn signed_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Text(text) | Value::Literal(text) => text.clone(),
        Value::List(items) => {
            format!("[{}]", items.iter().map(signed_text).collect::<Vec<_>>().join(","))
        }
        Value::Object(fields) => signed_object(fields),
    }
}

/// The `sign` of `/web/dopay`, over the parameters that `value_of` finds.
pub fn web<'a, E>(
    value_of: impl Fn(&str) -> Result<&'a str, E>,
    secret: &str,
) -> Result<Signed, E> {
    let values = ["appId", "appOrderNo", "payType", "fee"].into_iter().map(value_of);
    let Signed { string, signature } = Signed::md5(values.collect::<Result<String, E>>()? + secret);
    Ok(Signed { string, signature: signature.to_ascii_uppercase() })
}

/// The `sign` beside `payData`.
pub fn pay_data<N: AsRef<str>, V: AsRef<str>>(
    pay_data: impl IntoIterator<Item = (N, V)>,
    secret: &str,
) -> Signed {
    Signed::md5(format!("{secret}{}", sorted_pairs(pay_data)))
}

/// The `sign` among a notification's fields.
pub fn notification<N: AsRef<str>, V: AsRef<str>>(
    fields: impl IntoIterator<Item = (N, V)>,
    secret: &str,
) -> Signed {
    Signed::md5(keyed_string(fields, secret))
}

/// The `sign` beside `param`.
pub fn param(param: &str, secret: &str) -> Signed {
    Signed::md5(format!("{param}{secret}"))
}
