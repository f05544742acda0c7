//! A request's parameters: lenient about form, strict about anything that could misstate money.
//!
//! Requests are not deserialized into structs, because a signature covers every field as it was
//! written, unknown ones included, and because each error must name its field.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt;
use std::ops::RangeInclusive;

use feiqian_shared::money::Fen;
use feiqian_shared::time::Day;

use super::{InputError, json};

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
    /// A name with two different values is refused, since a signature might cover one value and the
    /// code use the other.
    pub(super) fn add(&mut self, name: String, value: Value) -> Result<(), InputError> {
        match self.values.entry(name) {
            Entry::Vacant(vacant) => drop(vacant.insert(value)),
            Entry::Occupied(first) if *first.get() == value => {}
            Entry::Occupied(first)
                if first.get().scalar().is_some_and(|it| value.scalar() == Some(it)) => {}
            Entry::Occupied(first) => return Err(given_twice(first.key())),
        }
        Ok(())
    }

    /// Reads names such as `orderList[0][itemId]`, which is how PHP writes objects in a form.
    pub(crate) fn with_brackets_nested(self) -> Result<Fields, InputError> {
        let mut nested = Fields::default();
        for (name, value) in self.values {
            let mut path: Vec<&str> = name.split('[').map(|it| it.trim_end_matches(']')).collect();
            if path.len() > json::MAX_DEPTH {
                return Err(json::too_deep());
            }
            let (last, mut object) = (path.pop().unwrap_or_default(), &mut nested);
            for step in path {
                let empty = || Value::Object(Fields::default());
                object = match object.values.entry(step.to_owned()).or_insert_with(empty) {
                    Value::Object(inner) => inner,
                    _ => return Err(given_twice(step)),
                };
            }
            object.add(last.to_owned(), value)?;
        }
        Ok(nested)
    }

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

fn given_twice(name: &str) -> InputError {
    InputError::invalid(name, "is given twice, with different values")
        .in_chinese("出现两次且取值不同")
}

/// One field, with its full name for error messages.
pub(crate) struct Field<'a> {
    name: String,
    pub(crate) value: &'a Value,
}

impl<'a> Field<'a> {
    pub(crate) fn invalid(&self, problem: impl fmt::Display) -> InputError {
        InputError::invalid(&self.name, problem)
    }

    pub(crate) fn too_long(&self, max_chars: usize) -> InputError {
        let error = self.invalid(format!("must be at most {max_chars} characters"));
        error.in_chinese(format!("不能超过 {max_chars} 个字符"))
    }

    pub(crate) fn scalar(&self) -> Result<&'a str, InputError> {
        self.value
            .scalar()
            .ok_or_else(|| self.invalid("must be a string").in_chinese("必须是字符串"))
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
            return Err(self.too_long(max_chars));
        }
        Ok(text.to_owned())
    }

    /// Text that is used as a lookup key, and so may hold no control characters.
    pub(crate) fn identifier(&self, max_chars: usize) -> Result<String, InputError> {
        let text = self.text(max_chars)?;
        if text.contains(char::is_control) {
            return Err(self
                .invalid("must not hold control characters")
                .in_chinese("不能包含控制字符"));
        }
        Ok(text)
    }

    /// Zero or more fen.
    pub(crate) fn fen(&self) -> Result<Fen, InputError> {
        Fen::parse(self.value.scalar().unwrap_or_default()).map_err(|error| {
            self.invalid(error)
                .in_chinese(format!("必须是以分为单位的整数，且不超过 {}", Fen::MAX_PAYMENT))
        })
    }

    pub(crate) fn positive_fen(&self) -> Result<Fen, InputError> {
        let amount = self.fen()?;
        if amount.is_zero() {
            Err(self.invalid("must be at least 1 fen").in_chinese("不能少于 1 分"))
        } else {
            Ok(amount)
        }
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
        let names = names.join(", ");
        let chosen = self.parse(&format!("be one of {names}"), |text| {
            choices.iter().find(|(name, _)| *name == text).map(|(_, choice)| choice.clone())
        });
        chosen.map_err(|error| error.in_chinese(format!("必须是以下之一：{names}")))
    }

    pub(crate) fn day(&self) -> Result<Day, InputError> {
        self.parse("be a date such as 2016-05-26", Day::parse)
    }

    /// An object. PHP writes an empty one as `[]`.
    pub(crate) fn object(&self) -> Result<Fields, InputError> {
        let values = match self.structure().into_owned() {
            Value::Object(object) => object.values,
            Value::List(items) if items.is_empty() => BTreeMap::new(),
            _ => return Err(self.invalid("must be an object").in_chinese("必须是对象")),
        };
        Ok(Fields { prefix: format!("{}.", self.name), values })
    }

    /// A list of objects. PHP writes a list as an object once it has a gap.
    pub(crate) fn objects(
        &self,
        lengths: RangeInclusive<usize>,
    ) -> Result<Vec<Fields>, InputError> {
        let (least, most) = (lengths.start(), lengths.end());
        let wrong = || self.invalid(format!("must be a list of {least} to {most} items"));
        let items: Vec<(usize, Value)> = match self.structure().into_owned() {
            Value::List(items) => items.into_iter().enumerate().collect(),
            Value::Object(object) => {
                let numbered = |(name, item): (String, Value)| Some((name.parse().ok()?, item));
                object.values.into_iter().map(numbered).collect::<Option<_>>().ok_or_else(wrong)?
            }
            _ => return Err(wrong()),
        };
        if !lengths.contains(&items.len()) {
            return Err(wrong());
        }
        let object = |(index, value): &(usize, Value)| {
            Field { name: format!("{}[{index}]", self.name), value }.object()
        };
        items.iter().map(object).collect()
    }

    /// The value, or the JSON that it holds as text.
    fn structure(&self) -> Cow<'a, Value> {
        self.value.scalar().and_then(json::embedded).map_or(Cow::Borrowed(self.value), Cow::Owned)
    }
}

/// Keeps only letters and digits, in lower case, so that `pay_type` matches `payType`.
pub(crate) fn normalize(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|it| it.to_ascii_lowercase()).collect()
}
