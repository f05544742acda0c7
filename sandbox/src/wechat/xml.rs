//! The flat XML messages of WeChat Pay v2 and their signature.

use std::collections::BTreeMap;

use aws_lc_rs::hmac;
use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;
use serde_json::{Map, Value};

use crate::crypto::digests::md5_hex;

/// Reads `<xml>` into a JSON object of strings. Nesting and repeated names are refused.
pub(crate) fn parse(xml: &str) -> Option<Value> {
    let mut reader = Reader::from_str(xml);
    let mut fields = Map::new();
    let (mut depth, mut text) = (0, String::new());
    // Each event consumes input, and the end of the input leaves the loop.
    loop {
        match (reader.read_event().ok()?, depth) {
            (Event::Start(tag), 0) if tag.name().0 == "xml" => depth = 1,
            (Event::Start(_), 1) => depth = 2,
            (Event::Text(part), 2) => text.push_str(&part),
            (Event::CData(part), 2) => text.push_str(&part),
            (Event::GeneralRef(name), 2) => {
                text.push_str(&unescape(&format!("&{};", &*name)).ok()?);
            }
            (Event::End(tag), 2) => {
                let value = std::mem::take(&mut text).into();
                fields.insert(tag.name().0.to_owned(), value).is_none().then_some(())?;
                depth = 1;
            }
            (Event::End(_), 1) => return Some(Value::Object(fields)),
            (Event::Decl(_), 0)
            | (Event::Empty(_), 1)
            | (Event::Text(_) | Event::Comment(_), _) => {}
            _ => return None,
        }
    }
}

fn pairs(message: &Value) -> BTreeMap<&str, &str> {
    let fields = message.as_object().into_iter().flatten();
    fields.filter_map(|(name, value)| Some((name.as_str(), value.as_str()?))).collect()
}

/// Wraps each value in CDATA, as WeChat does. The message is flat, so no XML writer is needed.
pub(crate) fn render(message: &Value) -> String {
    let element = |(name, value): (&str, &str)| match value.contains("]]>") {
        true => format!("<{name}>{}</{name}>\n", escape(value)),
        false => format!("<{name}><![CDATA[{value}]]></{name}>\n"),
    };
    format!("<xml>{}</xml>", pairs(message).into_iter().map(element).collect::<String>())
}

pub(crate) fn signature(message: &Value, key: &str, uses_hmac: bool) -> String {
    let signed = pairs(message).into_iter().filter(|(name, v)| *name != "sign" && !v.is_empty());
    let mut text: String = signed.map(|(name, value)| format!("{name}={value}&")).collect();
    text.push_str(&format!("key={key}"));
    if uses_hmac {
        let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
        hex::encode_upper(hmac::sign(&key, text.as_bytes()))
    } else {
        md5_hex(text.as_bytes()).to_uppercase()
    }
}
