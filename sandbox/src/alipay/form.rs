//! Alipay's parameters, kept as the bytes that are signed.
//!
//! Parsed by hand, because `form_urlencoded::parse` decodes as UTF-8 and would damage GBK values.

use std::collections::BTreeMap;

use encoding_rs::GB18030;
use percent_encoding::percent_decode;
use serde_json::Value;

use crate::crypto::signing::Verifier;

pub(super) fn charset(in_gbk: bool) -> &'static str {
    if in_gbk { "GBK" } else { "utf-8" }
}

pub(super) fn to_bytes(text: &str, in_gbk: bool) -> Vec<u8> {
    if in_gbk { GB18030.encode(text).0.into_owned() } else { text.into() }
}

pub(crate) struct Form {
    values: BTreeMap<String, Vec<u8>>,
    has_charset_in_query: bool,
}

impl Form {
    pub(crate) fn parse(query: &[u8], body: &[u8]) -> Form {
        let mut values: BTreeMap<_, _> = pairs(query).collect();
        let has_charset_in_query = values.contains_key("charset");
        values.extend(pairs(body));
        Form { values, has_charset_in_query }
    }

    /// Takes the strings of a JSON object, encoded as the object's `charset` field says.
    pub(crate) fn from_json(object: &Value) -> Form {
        let in_gbk = object.get("charset").is_some_and(|name| name == charset(true));
        let fields = object.as_object().into_iter().flatten();
        let values = fields
            .filter_map(|(name, value)| Some((name.clone(), to_bytes(value.as_str()?, in_gbk))));
        Form { values: values.collect(), has_charset_in_query: true }
    }

    pub(crate) fn set(&mut self, name: &str, ascii: &str) {
        self.values.insert(name.to_owned(), ascii.into());
    }

    pub(super) fn is_gbk(&self) -> bool {
        self.values.get("charset").is_some_and(|name| {
            name.eq_ignore_ascii_case(b"gbk") || name.eq_ignore_ascii_case(b"gb2312")
        })
    }

    pub(crate) fn text(&self, name: &str) -> String {
        let bytes = self.values.get(name).map_or(&[][..], Vec::as_slice);
        match self.is_gbk() {
            true => GB18030.decode_without_bom_handling(bytes).0.into_owned(),
            false => String::from_utf8_lossy(bytes).into_owned(),
        }
    }

    pub(super) fn to_json(&self) -> Value {
        self.values.keys().map(|name| (name.clone(), self.text(name))).collect()
    }

    pub(crate) fn encode(&self) -> String {
        let encode = |bytes| form_urlencoded::byte_serialize(bytes).collect::<String>();
        let pairs = self.values.iter();
        let pairs = pairs.map(|(name, v)| format!("{}={}", encode(name.as_bytes()), encode(v)));
        pairs.collect::<Vec<_>>().join("&")
    }

    /// The parameters that `includes` picks, in order of name and not percent-encoded.
    pub(crate) fn signed_bytes(&self, includes: impl Fn(&str, &[u8]) -> bool) -> Vec<u8> {
        let pairs = self.values.iter().filter(|(name, value)| includes(name, value));
        let pairs = pairs.map(|(name, value)| [name.as_bytes(), b"=", value].concat());
        pairs.collect::<Vec<_>>().join(&b'&')
    }

    pub(super) fn is_signed_by(&self, merchant: &Verifier) -> bool {
        // Alipay takes `charset` only from the query string. Without it there, Alipay misreads
        // non-ASCII values and the signature fails.
        if !self.has_charset_in_query && !self.values.values().all(|value| value.is_ascii()) {
            return false;
        }
        // The official SDKs differ on whether an empty value is signed.
        [false, true].into_iter().any(|signs_empty| {
            let message = self
                .signed_bytes(|name, value| name != "sign" && (signs_empty || !value.is_empty()));
            merchant.accepts(&message, &self.text("sign"))
        })
    }
}

fn pairs(encoded: &[u8]) -> impl Iterator<Item = (String, Vec<u8>)> {
    encoded.split(|byte| *byte == b'&').filter_map(|pair| {
        let mut halves = pair.splitn(2, |byte| *byte == b'=').map(decode);
        Some((String::from_utf8(halves.next()?).ok()?, halves.next()?))
    })
}

fn decode(encoded: &[u8]) -> Vec<u8> {
    let spaced: Vec<u8> = encoded.iter().map(|b| if *b == b'+' { b' ' } else { *b }).collect();
    percent_decode(&spaced).collect()
}
