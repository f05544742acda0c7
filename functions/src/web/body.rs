//! Reading a query and a body into fields, whatever their encoding.

use std::collections::btree_map::Entry;
use std::fmt;

use encoding_rs::{Encoding, GB18030, GBK, UTF_8};
use feiqian_shared::form;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Fields, InputError, Value};

const MAX_JSON_DEPTH: usize = 32;

pub(crate) fn parse(
    query: &[u8],
    body: &[u8],
    content_type: Option<&str>,
) -> Result<Fields, InputError> {
    let declared = content_type.and_then(chinese_charset).unwrap_or(UTF_8);
    let mut fields = Fields::default();
    add_form(&mut fields, query, declared)?;

    let (encoding, mark_bytes) = Encoding::for_bom(body).unwrap_or((declared, 0));
    let body = body.get(mark_bytes..).unwrap_or_default();
    let (text, is_malformed) = encoding.decode_without_bom_handling(body);
    if !text.trim_start().starts_with(['{', '[']) {
        // A form's bytes stay as they are until each value is unescaped.
        let form = if mark_bytes == 0 { body } else { text.as_bytes() };
        add_form(&mut fields, form.trim_ascii(), declared)?;
    } else if is_malformed {
        return Err(not_text("body"));
    } else {
        add_object(&mut fields, &text, 1)?;
    }
    Ok(fields)
}

impl Fields {
    /// Reads an answer or a token's part. Text in another encoding does not hide the other fields.
    pub(crate) fn of_body(body: &[u8]) -> Option<Fields> {
        parse(b"", String::from_utf8_lossy(body).as_bytes(), None).ok()
    }
}

/// Other declarations are ignored: old clients say Latin-1 and send UTF-8.
fn chinese_charset(content_type: &str) -> Option<&'static Encoding> {
    let lowered = content_type.to_ascii_lowercase();
    let label = lowered.split_once("charset=")?.1.split(';').next()?.trim_matches(['"', ' ']);
    Encoding::for_label(label.as_bytes()).filter(|encoding| [GBK, GB18030].contains(encoding))
}

fn not_text(field: &str) -> InputError {
    InputError::invalid(field, "must be UTF-8, or GBK declared in Content-Type")
}

fn add_form(
    fields: &mut Fields,
    form: &[u8],
    encoding: &'static Encoding,
) -> Result<(), InputError> {
    for (name, value) in form::decode(form) {
        let name = encoding.decode_without_bom_handling(&name).0.into_owned();
        let value = encoding.decode_without_bom_handling_and_without_replacement(&value);
        let value = Value::Text(value.ok_or_else(|| not_text(&name))?.into_owned());
        add(fields, name, value)?;
    }
    Ok(())
}

/// Two different values are refused, since a signature might cover one and the code use the other.
fn add(fields: &mut Fields, name: String, value: Value) -> Result<(), InputError> {
    match fields.values.entry(name) {
        Entry::Vacant(vacant) => drop(vacant.insert(value)),
        Entry::Occupied(first) if *first.get() == value => {}
        Entry::Occupied(first)
            if first.get().scalar().is_some_and(|it| value.scalar() == Some(it)) => {}
        Entry::Occupied(first) => {
            return Err(InputError::invalid(first.key(), "is given twice, with different values"));
        }
    }
    Ok(())
}

fn add_object(fields: &mut Fields, json: &str, depth: usize) -> Result<(), InputError> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let members = parser.deserialize_map(Members).map_err(malformed)?;
    parser.end().map_err(malformed)?;
    members.into_iter().try_for_each(|(name, raw)| add(fields, name, value(raw.get(), depth)?))
}

/// Numbers keep their spelling, which both signatures and the money rules depend on.
fn value(json: &str, depth: usize) -> Result<Value, InputError> {
    Ok(match json.bytes().next() {
        Some(b'{' | b'[') if depth >= MAX_JSON_DEPTH => {
            return Err(InputError::invalid("body", "must nest at most 32 levels deep"));
        }
        Some(b'{') => {
            let mut object = Fields::default();
            add_object(&mut object, json, depth + 1)?;
            Value::Object(object)
        }
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(json).map_err(malformed)?;
            let items = items.into_iter().map(|item| value(item.get(), depth + 1));
            Value::List(items.collect::<Result<_, _>>()?)
        }
        Some(b'"') => Value::Text(serde_json::from_str(json).map_err(malformed)?),
        Some(b'n') => Value::Null,
        _ => Value::Literal(json.to_owned()),
    })
}

fn malformed(error: serde_json::Error) -> InputError {
    InputError::invalid("body", format!("is not a valid JSON object: {error}"))
}

/// An object's members as written, repeated names included.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_is_read_however_it_was_saved() {
        let gbk = Some("application/json; charset=\"GBK\"");
        let utf16: Vec<u8> =
            "\u{feff}{\"a\":\"测试\",\"n\":1}".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for (body, content_type) in [
            ("{\"a\":\"测试\",\"n\":1}".as_bytes(), None),
            ("\u{feff} {\"a\":\"测试\",\"n\":\"1\"}\r\n".as_bytes(), Some("text/plain")),
            (b"{\"a\":\"\xB2\xE2\xCA\xD4\",\"n\":1}", gbk),
            (b"a=%B2%E2%CA%D4&n=1", gbk),
            (b"a=%E6%B5%8B%E8%AF%95&n=1\n", Some("application/json; charset=ISO-8859-1")),
            (&utf16, None),
        ] {
            let fields = parse(b"n=1", body, content_type).unwrap();
            assert_eq!((fields.raw("a"), fields.raw("n")), (Some("测试"), Some("1")));
        }
    }

    #[test]
    fn an_unclear_body_is_refused() {
        let nested = |depth: usize| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
        assert!(parse(b"", nested(31).as_bytes(), None).is_ok());
        for (body, message) in [
            (nested(32).as_bytes(), "body must nest at most 32"),
            (nested(100_000).as_bytes(), "body must nest at most 32"),
            (b"{\"fee\":1,\"fee\":2}", "fee is given twice"),
            (b"fee=1&fee=2", "fee is given twice"),
            (b"{\"a\":1} x", "body is not a valid JSON object"),
            (b"[1]", "body is not a valid JSON object"),
            (b"{\"a\":\"\xB2\xE2\"}", "body must be UTF-8"),
            (b"a=%B2%E2", "a must be UTF-8"),
        ] {
            let error = parse(b"", body, None).unwrap_err().to_string();
            assert!(error.starts_with(message), "{error}");
        }
    }
}
