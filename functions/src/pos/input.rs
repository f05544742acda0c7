//! Kinds of field that several pos endpoints take.

use feiqian_shared::money::Fen;
use feiqian_shared::world::content::is_invisible;

use super::reply::Data;
use crate::web::{Fields, InputError, Value};

const MAX_AMOUNT_DIGITS: usize = 10;

pub(super) fn amount(fields: &Fields, name: &str) -> Result<Fen, InputError> {
    let field = fields.required(name)?;
    let amount = field.positive_fen()?;
    if field.scalar()?.len() > MAX_AMOUNT_DIGITS {
        let error = field.invalid(format!("must have at most {MAX_AMOUNT_DIGITS} digits"));
        return Err(error.in_chinese(format!("不能超过 {MAX_AMOUNT_DIGITS} 位")));
    }
    Ok(amount)
}

/// A number that a scanner has typed, or a cashier has copied from a phone. A scanner may put the
/// barcode's kind before it, such as `]C1`, and ends with Enter or Tab. A Chinese keyboard layout
/// makes its digits full-width.
pub(super) fn scanned_number(
    fields: &Fields,
    name: &str,
    max_chars: usize,
) -> Result<Option<String>, InputError> {
    const FULL_WIDTH_OFFSET: u32 = '０' as u32 - '0' as u32;
    let narrow = |it: char| match it {
        '！'..='～' => char::from_u32(u32::from(it) - FULL_WIDTH_OFFSET).unwrap_or(it),
        _ => it,
    };
    let Ok(field) = fields.required(name) else { return Ok(None) };
    let is_noise = |it: &char| it.is_whitespace() || is_invisible(*it);
    let text: String = field.scalar()?.chars().filter(|it| !is_noise(it)).map(narrow).collect();
    let text = text.strip_prefix(']').and_then(|rest| rest.get(2..)).unwrap_or(&text);
    if text.chars().count() > max_chars {
        return Err(field.too_long(max_chars));
    }
    Ok(Some(text.to_owned()).filter(|text| !text.is_empty()))
}

/// The text fields that are present, out of `limits`: pairs of a name and a maximum length.
pub(super) fn texts(fields: &Fields, limits: &[(&str, usize)]) -> Result<Data, InputError> {
    let mut texts = Data::new();
    for &(name, max_chars) in limits {
        texts.extend(fields.optional_text(name, max_chars)?.map(|text| (name.into(), text.into())));
    }
    Ok(texts)
}

/// An object, or a string that holds one, with every scalar as a string. `check` says in Chinese
/// what else is wrong with it.
pub(super) fn object(
    fields: &Fields,
    name: &str,
    check: fn(&Data) -> Result<(), &'static str>,
) -> Result<Option<(String, serde_json::Value)>, InputError> {
    fields.optional(name, |field| {
        let object = members(&field.object()?);
        check(&object).map_err(|problem| field.invalid("is too large").in_chinese(problem))?;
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
