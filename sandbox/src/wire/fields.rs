//! Reads the fields of a request within their limits, naming the one that is wrong.
//!
//! Serde's derive is not used, because the channels treat an empty string as absent, limit lengths
//! in bytes or characters, and report the bad field in their own formats.

use std::fmt;
use std::ops::RangeInclusive;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::messages::web_url;

#[derive(Debug)]
pub(crate) struct Invalid {
    /// Nested fields are joined with dots.
    pub(crate) field: String,
    pub(crate) issue: String,
}

impl Invalid {
    pub(crate) fn new(field: &str, issue: &str) -> Invalid {
        Invalid { field: field.to_owned(), issue: issue.to_owned() }
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.field, self.issue)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Max {
    Bytes(usize),
    Chars(usize),
}

pub(crate) fn json_object(name: &str, bytes: &[u8]) -> Result<Value, Invalid> {
    let object = serde_json::from_slice(bytes).ok().filter(Value::is_object);
    object.ok_or_else(|| Invalid::new(name, "must be a JSON object"))
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A view of a JSON object in which null and the empty string count as absent.
pub(crate) struct Fields<'a> {
    object: &'a Value,
    prefix: String,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(object: &'a Value) -> Fields<'a> {
        Fields { object, prefix: String::new() }
    }

    pub(crate) fn invalid(&self, name: &str, issue: &str) -> Invalid {
        Invalid::new(&format!("{}{name}", self.prefix), issue)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&'a Value> {
        self.object.get(name).filter(|value| !value.is_null() && *value != "")
    }

    /// Whether the field was sent as an empty string.
    pub(crate) fn is_blank(&self, name: &str) -> bool {
        self.object.get(name).is_some_and(|value| value == "")
    }

    pub(crate) fn require<T>(&self, name: &str, value: Option<T>) -> Result<T, Invalid> {
        value.ok_or_else(|| self.invalid(name, "is required"))
    }

    pub(crate) fn allow_only(&self, known: &[&str]) -> Result<(), Invalid> {
        let mut names = self.object.as_object().into_iter().flat_map(|object| object.keys());
        match names.find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(self.invalid(name, "is not a known field")),
            None => Ok(()),
        }
    }

    pub(crate) fn text(&self, name: &str, max: Max) -> Result<&'a str, Invalid> {
        self.require(name, self.optional_text(name, max)?)
    }

    pub(crate) fn optional_text(&self, name: &str, max: Max) -> Result<Option<&'a str>, Invalid> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let text = value.as_str().ok_or_else(|| self.invalid(name, "must be a string"))?;
        let (length, most, unit) = match max {
            Max::Bytes(most) => (text.len(), most, "bytes"),
            Max::Chars(most) => (text.chars().count(), most, "characters"),
        };
        if length > most {
            return Err(self.invalid(name, &format!("has {length} {unit}; the most is {most}")));
        }
        Ok(Some(text))
    }

    pub(crate) fn optional_string(&self, name: &str, max: Max) -> Result<Option<String>, Invalid> {
        Ok(self.optional_text(name, max)?.map(str::to_owned))
    }

    /// Reads an optional string with `parse`. `expected` describes a valid value, for the error.
    pub(crate) fn parsed<T>(
        &self,
        name: &str,
        expected: &str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<Option<T>, Invalid> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let parsed = value.as_str().and_then(parse).map(Some);
        parsed.ok_or_else(|| self.invalid(name, &format!("must be {expected}")))
    }

    pub(crate) fn one_of(&self, name: &str, all: &[&str]) -> Result<Option<&'a str>, Invalid> {
        self.parsed(name, &all.join(" or "), |text| all.contains(&text).then_some(text))
    }

    /// An order or refund number: letters, digits and the characters of `punctuation`.
    pub(crate) fn number(
        &self,
        name: &str,
        lengths: RangeInclusive<usize>,
        punctuation: &str,
    ) -> Result<&'a str, Invalid> {
        let (least, most) = (lengths.start(), lengths.end());
        let expected = match punctuation {
            "" => format!("{least} to {most} letters or digits"),
            _ => format!("{least} to {most} letters, digits or any of {punctuation}"),
        };
        let is_allowed = |each: char| each.is_ascii_alphanumeric() || punctuation.contains(each);
        let number = self.parsed(name, &expected, |text| {
            (lengths.contains(&text.len()) && text.chars().all(is_allowed)).then_some(text)
        })?;
        self.require(name, number)
    }

    /// A positive amount written as a string of digits.
    pub(crate) fn fen_digits(&self, name: &str) -> Result<i64, Invalid> {
        let fen = self.parsed(name, "a string of at most 10 digits, above zero", |text| {
            text.parse().ok().filter(|fen| is_digits(text) && text.len() <= 10 && *fen > 0)
        })?;
        self.require(name, fen)
    }

    pub(crate) fn url(&self, name: &str, max_bytes: usize) -> Result<Option<String>, Invalid> {
        self.optional_text(name, Max::Bytes(max_bytes))?;
        self.parsed(name, "an http or https URL", |url| web_url(url).map(|_| url.to_owned()))
    }

    pub(crate) fn integer(
        &self,
        name: &str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<i64>, Invalid> {
        let Some(value) = self.get(name) else { return Ok(None) };
        value.as_i64().filter(|integer| range.contains(integer)).map(Some).ok_or_else(|| {
            let (least, most) = (range.start(), range.end());
            self.invalid(name, &format!("must be an integer from {least} to {most}"))
        })
    }

    /// A boolean, or the name of an enum's variant.
    pub(crate) fn typed<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Invalid> {
        let typed = self.get(name).map(T::deserialize).transpose();
        typed.map_err(|error| self.invalid(name, &format!("is wrong: {error}")))
    }

    /// An array of objects, which is empty when absent.
    pub(crate) fn objects(&self, name: &str) -> Result<Vec<Fields<'a>>, Invalid> {
        let Some(value) = self.get(name) else { return Ok(Vec::new()) };
        let items = value.as_array().filter(|items| items.iter().all(Value::is_object));
        let items = items.ok_or_else(|| self.invalid(name, "must be an array of objects"))?;
        let fields =
            |(index, object)| Fields { object, prefix: format!("{}{name}.{index}.", self.prefix) };
        Ok(items.iter().enumerate().map(fields).collect())
    }

    /// A nested object, which is empty when absent.
    pub(crate) fn object(&self, name: &str) -> Result<Fields<'a>, Invalid> {
        let object = self.get(name).unwrap_or(&Value::Null);
        if !object.is_object() && !object.is_null() {
            return Err(self.invalid(name, "must be an object"));
        }
        Ok(Fields { object, prefix: format!("{}{name}.", self.prefix) })
    }
}
