//! Reading Stripe's bracketed forms, or the same as JSON, into a tree.
//!
//! `serde_qs` needs the shape beforehand and cannot name a bad parameter as Stripe does. Here
//! `metadata[0]` and `expand[0]` are read alike, and the endpoint decides which is a list.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use feiqian_shared::form;
use serde::Serialize;

use super::error::ApiError;
use crate::web::{self, Request, parse_fields};

/// The same limit as for JSON.
const MAX_DEPTH: usize = 32;
/// A session with every line and all its metadata has about 1,000.
const MAX_PARAMETERS: usize = 2_000;

pub(super) type Members = BTreeMap<String, Node>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub(super) enum Node {
    /// Empty means "unset", which is also how JSON's null is read.
    Text(String),
    /// An object, or a list whose names are its indexes.
    Map(Members),
}

/// The query's and the body's parameters together.
pub(super) fn read(request: &Request) -> Result<Members, ApiError> {
    parse(request.query().as_bytes(), &request.decompressed_body()?)
}

fn parse(query: &[u8], body: &[u8]) -> Result<Members, ApiError> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii();
    let (mut members, body_form) = match body.first() {
        Some(b'{' | b'[') => (from_json(&parse_fields(b"", body, None)?), &b""[..]),
        _ => (Members::new(), body),
    };
    for (count, (name, value)) in form::decode(query).chain(form::decode(body_form)).enumerate() {
        if count == MAX_PARAMETERS {
            return Err(ApiError::invalid(
                "body",
                format!("must have at most {MAX_PARAMETERS} parameters"),
            ));
        }
        let not_text = |name: &str| ApiError::invalid(name, "must be UTF-8");
        let name = String::from_utf8(name).map_err(|_| not_text("body"))?;
        insert(&mut members, &name, String::from_utf8(value).map_err(|_| not_text(&name))?)?;
    }
    Ok(members)
}

fn from_json(fields: &web::Fields) -> Members {
    fields.iter().map(|(name, value)| (name.to_owned(), node_of(value))).collect()
}

fn node_of(value: &web::Value) -> Node {
    match value {
        web::Value::Object(fields) => Node::Map(from_json(fields)),
        web::Value::List(items) => Node::Map(
            items.iter().enumerate().map(|(index, it)| (index.to_string(), node_of(it))).collect(),
        ),
        scalar => Node::Text(scalar.scalar().unwrap_or_default().to_owned()),
    }
}

/// `a[b][]` is `a`, `b` and an empty step, which appends to a list.
fn steps(name: &str) -> Result<Vec<&str>, ApiError> {
    let malformed = || ApiError::invalid(name, "has brackets that do not match");
    let mut parts = name.split('[');
    let first = parts.next().filter(|first| !first.is_empty());
    let steps: Option<Vec<&str>> =
        [first].into_iter().chain(parts.map(|it| it.strip_suffix(']'))).collect();
    let steps =
        steps.filter(|steps| steps.iter().all(|it| !it.contains(']'))).ok_or_else(malformed)?;
    if steps.len() > MAX_DEPTH {
        return Err(ApiError::invalid(name, format!("must nest at most {MAX_DEPTH} levels deep")));
    }
    Ok(steps)
}

fn insert(mut members: &mut Members, name: &str, value: String) -> Result<(), ApiError> {
    let twice = || ApiError::invalid(name, "is given twice, with different values");
    let key = |step: &str, members: &Members| {
        if step.is_empty() { members.len().to_string() } else { step.to_owned() }
    };
    let mut steps = steps(name)?;
    let last = steps.pop().unwrap_or_default();
    for step in steps {
        if step.is_empty() {
            // Nothing would say which of a list's objects a field belongs to.
            return Err(ApiError::invalid(name, "must number the items of its list, as in [0]"));
        }
        members = match members.entry(step.to_owned()).or_insert(Node::Map(Members::new())) {
            Node::Map(inner) => inner,
            Node::Text(_) => return Err(twice()),
        };
    }
    let value = Node::Text(value);
    match members.entry(key(last, members)) {
        Entry::Vacant(vacant) => drop(vacant.insert(value)),
        Entry::Occupied(first) if *first.get() == value => {}
        Entry::Occupied(_) => return Err(twice()),
    }
    Ok(())
}

#[cfg(test)]
mod fuzz {
    use feiqian_fuzz::mutations;

    use super::*;
    use crate::v1::reply::Answer;

    #[test]
    fn a_damaged_form_is_refused_briefly_or_means_the_same_as_its_json() {
        let samples = [
            "line_items[0][price_data][unit_amount]=1250&line_items%5B0%5D%5Bquantity%5D=2&mode=payment",
            "expand[]=a&expand[]=b.c&metadata[0]=%E8%8C%B6+x&metadata[a+b]=&confirm=True",
            r#"{"metadata": {"a": null}, "expand": ["a"], "amount": 100, "confirm": true}"#,
        ];
        mutations(&samples, |body| match parse(b"limit=3", body) {
            Ok(members) => {
                assert_eq!(members["limit"], Node::Text("3".into()));
                assert_eq!(parse(b"", &serde_json::to_vec(&members).unwrap()).unwrap(), members);
                true
            }
            Err(error) => {
                let Answer { status, body, .. } = error.into();
                assert!(status == 400 && body.len() < 3000, "{body}");
                false
            }
        });
    }
}
