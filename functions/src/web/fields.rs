//! A request's parameters: lenient about form, strict about anything that could misstate money.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use feiqian_shared::money::Fen;
use feiqian_shared::time::Day;

/// Bad input, by the name of its field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} {}", .problem.as_deref().unwrap_or("is required"))]
pub(crate) struct InputError {
    pub(crate) field: String,
    /// `None` when the field is missing.
    problem: Option<String>,
}

impl InputError {
    pub(crate) fn invalid(field: &str, problem: impl fmt::Display) -> InputError {
        InputError { problem: Some(problem.to_string()), ..InputError::missing(field) }
    }

    pub(crate) fn missing(field: &str) -> InputError {
        InputError { field: field.chars().take(100).collect(), problem: None }
    }

    pub(crate) fn is_missing(&self) -> bool {
        self.problem.is_none()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Null,
    Text(String),
    /// A JSON number or boolean, as it was written.
    Literal(String),
    List(Vec<Value>),
    Object(Fields),
}

impl Value {
    pub(crate) fn scalar(&self) -> Option<&str> {
        match self {
            Value::Text(text) | Value::Literal(text) => Some(text),
            Value::Null | Value::List(_) | Value::Object(_) => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fields {
    /// What errors put before a name inside a nested object, such as `orderList[0].`.
    prefix: String,
    pub(super) values: BTreeMap<String, Value>,
}

impl Fields {
    /// Everything as received, sorted by name, for checking a signature.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// A scalar as received, unless it is empty. Nothing is checked.
    pub(crate) fn raw(&self, name: &str) -> Option<&str> {
        self.values.get(name)?.scalar().filter(|text| !text.is_empty())
    }

    /// A field that must be there, though it may be empty.
    pub(crate) fn present(&self, name: &str) -> Result<Field<'_>, InputError> {
        let name_in_full = format!("{}{name}", self.prefix);
        match self.values.get(name) {
            None | Some(Value::Null) => Err(InputError::missing(&name_in_full)),
            Some(value) => Ok(Field { name: name_in_full, value }),
        }
    }

    pub(crate) fn required(&self, name: &str) -> Result<Field<'_>, InputError> {
        let field = self.present(name)?;
        if field.value.scalar() == Some("") {
            Err(InputError::missing(&field.name))
        } else {
            Ok(field)
        }
    }

    /// Reads a field unless it is absent, null or empty.
    pub(crate) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(Field<'_>) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.required(name).ok().map(read).transpose()
    }

    pub(crate) fn optional_text(
        &self,
        name: &str,
        max_chars: usize,
    ) -> Result<Option<String>, InputError> {
        self.optional(name, |field| field.text(max_chars))
    }
}

/// One field, with the name to blame it by.
pub(crate) struct Field<'a> {
    name: String,
    pub(crate) value: &'a Value,
}

impl<'a> Field<'a> {
    pub(crate) fn invalid(&self, problem: impl fmt::Display) -> InputError {
        InputError::invalid(&self.name, problem)
    }

    pub(crate) fn scalar(&self) -> Result<&'a str, InputError> {
        self.value.scalar().ok_or_else(|| self.invalid("must be a string"))
    }

    /// Reads the text with `parse`, and says what it `must` be if that fails.
    pub(crate) fn parse<T>(
        &self,
        must: &str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, InputError> {
        self.value.scalar().and_then(parse).ok_or_else(|| self.invalid(format!("must {must}")))
    }

    pub(crate) fn text(&self, max_chars: usize) -> Result<String, InputError> {
        let text = self.scalar()?;
        if text.chars().count() > max_chars {
            return Err(self.invalid(format!("must be at most {max_chars} characters")));
        }
        Ok(text.to_owned())
    }

    /// Text that something is looked up by.
    pub(crate) fn identifier(&self, max_chars: usize) -> Result<String, InputError> {
        let text = self.text(max_chars)?;
        if text.contains(char::is_control) {
            return Err(self.invalid("must not hold control characters"));
        }
        Ok(text)
    }

    /// Zero or more fen.
    pub(crate) fn fen(&self) -> Result<Fen, InputError> {
        Fen::parse(self.value.scalar().unwrap_or_default()).map_err(|error| self.invalid(error))
    }

    pub(crate) fn positive_fen(&self) -> Result<Fen, InputError> {
        let amount = self.fen()?;
        if amount.is_zero() { Err(self.invalid("must be at least 1 fen")) } else { Ok(amount) }
    }

    pub(crate) fn whole_number(&self, range: RangeInclusive<u64>) -> Result<u64, InputError> {
        let must = format!("be a whole number from {} to {}", range.start(), range.end());
        self.parse(&must, |text| {
            let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
            text.parse().ok().filter(|number| is_digits && range.contains(number))
        })
    }

    pub(crate) fn one_of<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, InputError> {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        self.parse(&format!("be one of {}", names.join(", ")), |text| {
            choices.iter().find(|(name, _)| *name == text).map(|(_, choice)| choice.clone())
        })
    }

    pub(crate) fn day(&self) -> Result<Day, InputError> {
        self.parse("be a date such as 2016-05-26", Day::parse)
    }

    pub(crate) fn object(&self) -> Result<Fields, InputError> {
        let Value::Object(object) = self.value else {
            return Err(self.invalid("must be an object"));
        };
        Ok(Fields { prefix: format!("{}.", self.name), values: object.values.clone() })
    }

    pub(crate) fn list(
        &self,
        lengths: RangeInclusive<usize>,
    ) -> Result<Vec<Field<'a>>, InputError> {
        let (least, most) = (lengths.start(), lengths.end());
        match self.value {
            Value::List(items) if lengths.contains(&items.len()) => {
                let field =
                    |(index, value)| Field { name: format!("{}[{index}]", self.name), value };
                Ok(items.iter().enumerate().map(field).collect())
            }
            _ => Err(self.invalid(format!("must be a list of {least} to {most} items"))),
        }
    }
}
