//! Reading JSON into fields.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Fields, InputError, Value};

pub(super) const MAX_DEPTH: usize = 32;

pub(super) fn add_object(fields: &mut Fields, json: &str, depth: usize) -> Result<(), InputError> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let members = parser.deserialize_map(Members).map_err(malformed)?;
    parser.end().map_err(malformed)?;
    members.into_iter().try_for_each(|(name, raw)| fields.add(name, value(raw.get(), depth)?))
}

/// Parses an object or list that was sent as a string, which is the only way a form can carry one.
pub(super) fn embedded(text: &str) -> Option<Value> {
    let text = text.trim();
    text.starts_with(['{', '[']).then(|| value(text, 1).ok())?
}

/// Numbers keep their spelling, which both signatures and the money rules depend on.
fn value(json: &str, depth: usize) -> Result<Value, InputError> {
    Ok(match json.bytes().next() {
        Some(b'{' | b'[') if depth >= MAX_DEPTH => return Err(too_deep()),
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

pub(super) fn too_deep() -> InputError {
    InputError::invalid("body", "must nest at most 32 levels deep").in_chinese("嵌套不能超过 32 层")
}

fn malformed(error: serde_json::Error) -> InputError {
    let (line, column) = (error.line(), error.column());
    InputError::invalid("body", format!("is not a valid JSON object: {error}"))
        .in_chinese(format!("不是有效的 JSON 对象（第 {line} 行第 {column} 列）"))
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
