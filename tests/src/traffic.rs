//! The calls that the interceptor recorded, and their sizes.

use std::ops::{Deref, Range};

use feiqian::dev::lambda::Invocation;
use serde_json::Value;

use super::Fault;

/// One try of one call.
#[derive(Clone, Debug)]
pub struct RecordedCall {
    /// `dynamodb`, `sqs`, or empty for a channel or a merchant.
    pub service: &'static str,
    /// `GetItem` and the like, or the URL's path for a channel or a merchant.
    pub action: String,
    pub invocation: Option<Invocation>,
    /// The request's body, or null if that is not JSON.
    pub request: Value,
    /// The response's body for a call to AWS, and otherwise null.
    pub response: Value,
    pub fault: Option<Fault>,
    /// The call's start and end, as positions in a sequence shared by all calls.
    pub(super) span: Range<u64>,
}

impl RecordedCall {
    /// Empty for a call made outside any function.
    pub fn function(&self) -> &'static str {
        self.invocation.map_or("", |invocation| invocation.function)
    }

    /// How many items DynamoDB looked at, those that a filter dropped included.
    pub fn items_read(&self) -> usize {
        let scanned = self.response["ScannedCount"].as_u64();
        scanned.map_or_else(|| items(&self.response).len(), |count| count.try_into().unwrap())
    }

    /// The size of each whole item written or returned, by DynamoDB's rules.
    pub fn item_bytes(&self) -> Vec<usize> {
        [&self.request, &self.response].into_iter().flat_map(items).map(item_bytes).collect()
    }
}

/// Recorded calls, in the order in which they ended.
#[derive(Clone, Debug)]
pub struct Traffic(pub(super) Vec<RecordedCall>);

impl Traffic {
    /// The calls of a function such as `kiosk.order`.
    pub fn by(&self, function: &str) -> Traffic {
        Traffic(self.iter().filter(|call| call.function() == function).cloned().collect())
    }

    /// The calls to `dynamodb` or `sqs`.
    pub fn to(&self, service: &str) -> Traffic {
        Traffic(self.iter().filter(|call| call.service == service).cloned().collect())
    }

    pub fn actions(&self) -> Vec<&str> {
        self.iter().map(|call| call.action.as_str()).collect()
    }

    /// The longest run of calls of which each began after the one before had ended.
    pub fn sequential_round_trips(&self) -> usize {
        let mut free_from = 0;
        let follows = |call: &&RecordedCall| {
            let follows = call.span.start >= free_from;
            if follows {
                free_from = call.span.end;
            }
            follows
        };
        self.iter().filter(follows).count()
    }
}

impl Deref for Traffic {
    type Target = [RecordedCall];

    fn deref(&self) -> &[RecordedCall] {
        &self.0
    }
}

/// The items in a request or a response, however its action nests them.
fn items(json: &Value) -> Vec<&Value> {
    match json {
        Value::Array(parts) => parts.iter().flat_map(items).collect(),
        Value::Object(fields) => (fields.iter())
            .flat_map(|(name, value)| match (name.as_str(), value) {
                ("Item", _) => vec![value],
                ("Items", Value::Array(list)) => list.iter().collect(),
                ("Responses", Value::Object(tables)) => {
                    tables.values().filter_map(Value::as_array).flatten().collect()
                }
                _ => items(value),
            })
            .collect(),
        _ => Vec::new(),
    }
}

/// An item's size by DynamoDB's rules.
pub fn item_bytes(map: &Value) -> usize {
    map.as_object().into_iter().flatten().map(|(name, value)| name.len() + value_bytes(value)).sum()
}

fn value_bytes(attribute: &Value) -> usize {
    let (kind, value) = attribute.as_object().unwrap().iter().next().unwrap();
    let scalar = |text: &str| match kind.as_str() {
        "N" | "NS" => text.len().div_ceil(2) + 1,
        "B" | "BS" => text.trim_end_matches('=').len() * 3 / 4,
        _ => text.len(),
    };
    match value {
        Value::String(text) => scalar(text),
        Value::Object(map) => 3 + map.len() + item_bytes(value),
        Value::Array(list) if kind == "L" => {
            3 + list.len() + list.iter().map(value_bytes).sum::<usize>()
        }
        Value::Array(set) => set.iter().filter_map(Value::as_str).map(scalar).sum(),
        _ => 1,
    }
}
