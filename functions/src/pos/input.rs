//! Kinds of field that several pos endpoints take.

use feiqian_shared::money::Fen;

use super::reply::Data;
use crate::web::{Fields, InputError, Value};

const MAX_AMOUNT_DIGITS: usize = 10;

pub(super) fn amount(fields: &Fields, name: &str) -> Result<Fen, InputError> {
    let field = fields.required(name)?;
    let amount = field.positive_fen()?;
    if field.scalar()?.len() > MAX_AMOUNT_DIGITS {
        return Err(field.invalid(format!("must have at most {MAX_AMOUNT_DIGITS} digits")));
    }
    Ok(amount)
}

/// Those of the named texts that are given, each with its most characters.
pub(super) fn texts(fields: &Fields, limits: &[(&str, usize)]) -> Result<Data, InputError> {
    let mut texts = Data::new();
    for &(name, max_chars) in limits {
        texts.extend(fields.optional_text(name, max_chars)?.map(|text| (name.into(), text.into())));
    }
    Ok(texts)
}

/// An object, or a string that holds one, with every scalar as a string. `check` says what else it
/// must be.
pub(super) fn object(
    fields: &Fields,
    name: &str,
    check: fn(&Data) -> Result<(), &'static str>,
) -> Result<Option<(String, serde_json::Value)>, InputError> {
    fields.optional(name, |field| {
        let object = match field.value {
            Value::Text(json) => {
                Fields::of_body(json.as_bytes()).filter(|_| json.trim_start().starts_with('{'))
            }
            _ => field.object().ok(),
        };
        let object = members(&object.ok_or_else(|| field.invalid("must be an object"))?);
        check(&object).map_err(|must| field.invalid(format!("must {must}")))?;
        Ok((name.to_owned(), object.into()))
    })
}

fn members(object: &Fields) -> Data {
    object.iter().filter_map(|(name, value)| Some((name.to_owned(), json(value)?))).collect()
}

fn json(value: &Value) -> Option<serde_json::Value> {
    match value {
        Value::Null => None,
        Value::Text(text) | Value::Literal(text) => Some(text.as_str().into()),
        Value::List(items) => Some(items.iter().filter_map(json).collect()),
        Value::Object(object) => Some(members(object).into()),
    }
}
