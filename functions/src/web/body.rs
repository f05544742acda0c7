//! Reading a query and a body into fields, whatever their encoding.
//!
//! `serde_urlencoded` and `form_urlencoded` decode only UTF-8 and replace other bytes. Forms here
//! may be GBK, and bad text or a name with two values must be refused.

use encoding_rs::{Encoding, GB18030, GBK, UTF_8};
use feiqian_shared::form;

use super::{Fields, InputError, Value, json, multipart};

/// How PHP and Java write that they have no parameters.
const EMPTY_BODIES: [&str; 3] = ["", "[]", "null"];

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
    // A form's bytes stay as they are until each value is unescaped.
    let bytes = if mark_bytes == 0 { body } else { text.as_bytes() };
    if EMPTY_BODIES.contains(&text.trim()) {
        return Ok(fields);
    } else if text.trim_start().starts_with(['{', '[']) {
        if is_malformed {
            return Err(not_text("body"));
        }
        json::add_object(&mut fields, &text, 1)?;
    } else if let Some(boundary) = multipart::boundary(bytes, content_type) {
        for part in multipart::parts(bytes, boundary)? {
            let encoding = part.content_type.as_deref().and_then(chinese_charset);
            add_text(&mut fields, part.name, &part.value, encoding.unwrap_or(declared))?;
        }
    } else if is_form(bytes.trim_ascii(), declared) {
        add_form(&mut fields, bytes.trim_ascii(), declared)?;
    } else {
        return Err(InputError::invalid("body", "could not be read as JSON, a form or multipart")
            .in_chinese("无法读取，必须是 JSON、表单或 multipart"));
    }
    Ok(fields)
}

impl Fields {
    /// Reads a merchant's response or a token's part. Bytes that are not UTF-8 are replaced, so
    /// that the other fields stay readable.
    pub(crate) fn of_body(body: &[u8]) -> Option<Fields> {
        parse(b"", String::from_utf8_lossy(body).as_bytes(), None).ok()
    }
}

/// The declared charset if it is GBK or GB18030. Others are ignored, because old clients declare
/// Latin-1 and send UTF-8.
fn chinese_charset(content_type: &str) -> Option<&'static Encoding> {
    let lowered = content_type.to_ascii_lowercase();
    let label = lowered.split_once("charset=")?.1.split(';').next()?.trim_matches(['"', ' ']);
    Encoding::for_label(label.as_bytes()).filter(|encoding| [GBK, GB18030].contains(encoding))
}

fn not_text(field: &str) -> InputError {
    InputError::invalid(field, "must be UTF-8, or GBK declared in Content-Type")
        .in_chinese("必须是 UTF-8，或在 Content-Type 中声明的 GBK")
}

/// Any bytes can be split at `&` and `=`, so a form is recognised by its field names. Otherwise XML
/// or broken JSON would parse as one odd field, and the request would seem to have no parameters.
fn is_form(body: &[u8], encoding: &'static Encoding) -> bool {
    let is_name = |name: &[u8]| {
        let name = encoding.decode_without_bom_handling(name).0;
        !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || "_-.[]$".contains(it))
    };
    let starts_with_a_field =
        |line: &[u8]| line.contains(&b'=') && form::decode(line).take(1).all(|it| is_name(&it.0));
    body.contains(&b'=')
        && form::decode(body).all(|(name, _)| is_name(&name))
        && !body.split(|&byte| byte == b'\n').skip(1).any(starts_with_a_field)
}

fn add_form(
    fields: &mut Fields,
    form: &[u8],
    encoding: &'static Encoding,
) -> Result<(), InputError> {
    for (name, value) in form::decode(form) {
        let name = encoding.decode_without_bom_handling(&name).0.into_owned();
        add_text(fields, name, &value, encoding)?;
    }
    Ok(())
}

fn add_text(
    fields: &mut Fields,
    name: String,
    value: &[u8],
    encoding: &'static Encoding,
) -> Result<(), InputError> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(value);
    let text = text.ok_or_else(|| not_text(&name))?.into_owned();
    fields.add(name, Value::Text(text))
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
