//! Reading parameters by type, with errors that name them as Stripe does.

use std::ops::RangeInclusive;

use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{Reach, check_url};

use super::error::ApiError;
use super::form::{Members, Node};

/// Stripe's limit of eight digits.
pub(super) const MAX_AMOUNT: u64 = 99_999_999;
const MAX_URL_CHARS: usize = 2048;
static NO_MEMBERS: Members = Members::new();

type Read<T> = Result<Option<T>, ApiError>;

/// An object among a request's parameters. An empty value counts as absent.
#[derive(Clone)]
pub(super) struct Params<'a> {
    /// The object's own name, such as `line_items[0]`. Empty at the top.
    path: String,
    members: &'a Members,
}

/// The names that an object may have. Each list is separated by spaces.
pub(super) struct Names {
    pub(super) read: &'static str,
    /// Integrations send these as a matter of course, and they have no effect here.
    pub(super) ignored: &'static str,
    /// These would change the money, and are refused unless they are switched off.
    pub(super) unsupported: &'static str,
}

impl Names {
    pub(super) const fn only(read: &'static str) -> Names {
        Names { read, ignored: "", unsupported: "" }
    }
}

impl<'a> Params<'a> {
    pub(super) fn new(members: &'a Members) -> Params<'a> {
        Params { path: String::new(), members }
    }

    pub(super) fn name_of(&self, name: &str) -> String {
        if self.path.is_empty() { name.to_owned() } else { format!("{}[{name}]", self.path) }
    }

    pub(super) fn invalid(&self, name: &str, problem: impl AsRef<str>) -> ApiError {
        ApiError::invalid(&self.name_of(name), problem)
    }

    pub(super) fn check(&self, names: &Names) -> Result<(), ApiError> {
        for (name, node) in self.members {
            let is_in = |list: &str| list.split_whitespace().any(|it| it == name);
            if is_in(names.unsupported) {
                if !is_off(node) {
                    return Err(self.invalid(name, "is not supported by this gateway"));
                }
            } else if !is_in(names.read) && !is_in(names.ignored) {
                return Err(self
                    .invalid(name, "is not a known parameter")
                    .with_code("parameter_unknown"));
            }
        }
        Ok(())
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.members.keys().map(String::as_str)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.members.contains_key(name) && !self.is_emptied(name)
    }

    /// Whether the parameter is given as empty, which unsets it in an update.
    pub(super) fn is_emptied(&self, name: &str) -> bool {
        matches!(self.members.get(name), Some(Node::Text(text)) if text.is_empty())
    }

    pub(super) fn is_object(&self, name: &str) -> bool {
        matches!(self.members.get(name), Some(Node::Map(_)))
    }

    pub(super) fn require<T>(&self, name: &str, value: Option<T>) -> Result<T, ApiError> {
        value.ok_or_else(|| match self.is_emptied(name) {
            true => self.invalid(name, "must not be empty").with_code("parameter_invalid_empty"),
            false => ApiError::missing(&self.name_of(name)),
        })
    }

    pub(super) fn text(&self, name: &str, max_chars: usize) -> Read<String> {
        match self.members.get(name) {
            Some(Node::Map(_)) => Err(self.invalid(name, "must be a string")),
            Some(Node::Text(text)) if text.chars().count() > max_chars => {
                Err(self.invalid(name, format!("must be at most {max_chars} characters")))
            }
            Some(Node::Text(text)) if !text.is_empty() => Ok(Some(text.clone())),
            _ => Ok(None),
        }
    }

    /// Reads the text with `parse`, and says what it `must` be if that fails.
    pub(super) fn parsed<T>(
        &self,
        name: &str,
        must: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Read<T> {
        let text = self.text(name, usize::MAX)?;
        let wrong = || self.invalid(name, format!("must {must}"));
        text.map(|text| parse(&text).ok_or_else(wrong)).transpose()
    }

    pub(super) fn integer(&self, name: &str, range: RangeInclusive<u64>) -> Read<u64> {
        let must = format!("be a whole number from {} to {}", range.start(), range.end());
        let integer = self.parsed(name, &must, |text| digits(text).filter(|it| range.contains(it)));
        integer.map_err(|error| error.with_code("parameter_invalid_integer"))
    }

    /// A positive amount of fen.
    pub(super) fn amount(&self, name: &str) -> Read<Fen> {
        let fen = self.parsed(name, "be a whole number of fen", |text| {
            text.strip_prefix('-').map_or_else(|| digits(text), |rest| digits(rest).map(|_| 0))
        });
        let fen = fen.map_err(|error| error.with_code("parameter_invalid_integer"))?;
        fen.map(|fen| check_amount(&self.name_of(name), fen)).transpose()
    }

    pub(super) fn time(&self, name: &str) -> Read<Timestamp> {
        let secs = self.integer(name, 0..=Timestamp::ALL.end().secs().unsigned_abs())?;
        Ok(secs.map(|secs| Timestamp::from_secs(secs.cast_signed())))
    }

    pub(super) fn boolean(&self, name: &str) -> Read<bool> {
        self.parsed(name, "be true or false", |text| text.to_ascii_lowercase().parse().ok())
    }

    pub(super) fn one_of<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Read<T> {
        let names = Vec::from_iter(choices.iter().map(|(name, _)| *name)).join(", ");
        let must =
            if choices.len() == 1 { format!("be {names}") } else { format!("be one of {names}") };
        self.parsed(name, &must, |text| choices.iter().find(|it| it.0 == text).map(|it| it.1))
    }

    /// One of `words`, which are separated by spaces.
    pub(super) fn word(&self, name: &str, words: &'static str) -> Read<&'static str> {
        self.one_of(name, &Vec::from_iter(words.split_whitespace().map(|word| (word, word))))
    }

    /// Checks that the currency is yuan.
    pub(super) fn currency(&self) -> Read<()> {
        self.parsed("currency", "be cny", |text| text.eq_ignore_ascii_case("cny").then_some(()))
    }

    /// A URL that a payer's browser is sent to.
    pub(super) fn url(&self, name: &str) -> Read<String> {
        let Some(url) = self.text(name, MAX_URL_CHARS)? else { return Ok(None) };
        match check_url(&url, Reach::Anywhere) {
            Ok(_) => Ok(Some(url)),
            Err(problem) => Err(self.invalid(name, problem).with_code("url_invalid")),
        }
    }

    /// A nested object, which is empty if it is absent.
    pub(super) fn object(&self, name: &str) -> Result<Params<'a>, ApiError> {
        let members = match self.members.get(name) {
            Some(Node::Map(members)) => members,
            Some(Node::Text(text)) if !text.is_empty() => {
                return Err(self.invalid(name, "must be an object or a list"));
            }
            _ => &NO_MEMBERS,
        };
        Ok(Params { path: self.name_of(name), members })
    }

    /// Reads each item of a list with `read`, which takes the list and the item's name in it.
    pub(super) fn list<T>(
        &self,
        name: &str,
        max_items: usize,
        read: impl Fn(&Params<'a>, &str) -> Result<T, ApiError>,
    ) -> Result<Vec<T>, ApiError> {
        let list = self.object(name)?;
        let indexed: Option<Vec<(u64, &str)>> =
            list.names().map(|it| Some((digits(it)?, it))).collect();
        let mut indexed = indexed.filter(|items| items.len() <= max_items).ok_or_else(|| {
            self.invalid(name, format!("must be a list of at most {max_items} items"))
        })?;
        indexed.sort_unstable();
        indexed.into_iter().map(|(_, index)| read(&list, index)).collect()
    }

    pub(super) fn texts(&self, name: &str, max_items: usize) -> Result<Vec<String>, ApiError> {
        self.list(name, max_items, |list, index| list.require(index, list.text(index, 200)?))
    }
}

pub(super) fn check_amount(param: &str, fen: u64) -> Result<Fen, ApiError> {
    let error = |code| {
        ApiError::invalid(param, format!("must come to at least 1 and at most {MAX_AMOUNT} fen"))
            .with_code(code)
    };
    match fen {
        0 => Err(error("amount_too_small")),
        1..=MAX_AMOUNT => Ok(Fen::new(fen)),
        _ => Err(error("amount_too_large")),
    }
}

/// Plain digits. Too many of them read as the largest number, which no range includes.
pub(super) fn digits(text: &str) -> Option<u64> {
    let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| text.parse().unwrap_or(u64::MAX))
}

fn is_off(node: &Node) -> bool {
    match node {
        Node::Text(text) => ["", "false", "none"].iter().any(|off| text.eq_ignore_ascii_case(off)),
        Node::Map(members) => members.get("enabled").map_or(members.is_empty(), is_off),
    }
}
