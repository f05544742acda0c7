//! How a record becomes an item: its JSON in `data`, and beside it what the indexes need.

use std::collections::HashMap;
use std::ops::Deref;
use std::str::FromStr;
use std::sync::Arc;

use aws_sdk_dynamodb::types::AttributeValue;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Index, layout, unknown};
use crate::error::{Error, Result};
use crate::model::{Job, Queue};
use crate::time::Timestamp;

/// The latest stored format. An item of a later one is refused rather than misread.
pub(super) const LATEST_FORMAT: u32 = 2;
/// Every attribute that [`encode`] decides. Any other is a later release's, and is kept.
const OWN_ATTRIBUTES: [&str; 15] = [
    "pk", "sk", "format", "data", "rev", "job", "due", "wake", "list", "number", "owner", "flag",
    "at", "summary", "ttl",
];

pub(super) type Item = HashMap<String, AttributeValue>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub(crate) pk: String,
    pub(crate) sk: String,
}

pub(crate) trait Record: Clone + PartialEq + Serialize + DeserializeOwned {
    fn key(&self) -> Key;

    fn indexing(&self) -> Indexing {
        Indexing::default()
    }

    /// The earliest format whose code can safely work on this record. An item is written in no
    /// later one than it needs, so that older functions go on serving it during a deploy.
    fn format(&self) -> u32 {
        1
    }
}

#[derive(Debug, Default)]
pub(crate) struct Indexing {
    pub(crate) job: Option<Job>,
    /// The record's position in each of the partitions below.
    pub(crate) at: Timestamp,
    pub(crate) list: Option<String>,
    pub(crate) number: Option<String>,
    pub(crate) owner: Option<String>,
    pub(crate) flag: Option<String>,
    /// The summary that the list and flag indexes hold.
    pub(crate) summary: Option<serde_json::Value>,
    /// After this time DynamoDB deletes the item, though not promptly.
    pub(crate) expires_at: Option<Timestamp>,
}

/// A record as it was read. Writing it back succeeds only if nobody else has since.
#[derive(Clone, Debug)]
pub struct Stored<T> {
    pub(super) value: T,
    /// Random for each write, so a writer whose reply was lost can recognise its own.
    pub(super) revision: Option<String>,
    /// Whether a message for its present job has been sent.
    pub(super) has_message: bool,
    pub(super) unknown_parts: Arc<UnknownParts>,
}

/// The parts of an item that the decoded record does not hold. They are written back with it.
#[derive(Debug, Default)]
pub(super) struct UnknownParts {
    format: u32,
    /// The item's `data` as stored. Empty if it is known to have no unknown fields.
    data: String,
    foreign_attributes: Item,
}

impl<T> Stored<T> {
    /// A record that is expected not to be in the table.
    pub(crate) fn unsaved(value: T) -> Stored<T> {
        Stored { value, revision: None, has_message: false, unknown_parts: Arc::default() }
    }

    pub(crate) fn is_saved(&self) -> bool {
        self.revision.is_some()
    }

    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// What the job index shows of a job: its queue, and whether a message is on its way.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct JobIndexEntry(pub(crate) Queue, pub(crate) bool);

impl Key {
    pub(crate) fn new(pk: impl Into<String>, sk: impl Into<String>) -> Key {
        Key { pk: pk.into(), sk: sk.into() }
    }

    pub(super) fn item(&self) -> Item {
        Item::from([("pk".into(), text(&self.pk)), ("sk".into(), text(&self.sk))])
    }

    pub(super) fn of(item: &Item) -> Key {
        let part = |name| read_text(item, name).unwrap_or_default();
        Key::new(part("pk"), part("sk"))
    }
}

pub(super) fn text(value: impl Into<String>) -> AttributeValue {
    AttributeValue::S(value.into())
}

pub(super) fn number(value: impl ToString) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub(super) fn json(value: &impl Serialize) -> Result<AttributeValue> {
    serde_json::to_string(value).map(text).map_err(|error| Error::Internal(error.to_string()))
}

pub(super) fn read_text<'a>(item: &'a Item, name: &str) -> Option<&'a str> {
    item.get(name)?.as_s().ok().map(String::as_str)
}

pub(super) fn read_number<N: FromStr>(item: &Item, name: &str) -> Option<N> {
    item.get(name)?.as_n().ok()?.parse().ok()
}

pub(super) fn read_job_entry(item: &Item) -> Option<JobIndexEntry> {
    serde_json::from_str(read_text(item, "wake")?).ok()
}

/// The unknown parts for the item that replaces `before` with `value`.
pub(super) fn next_unknown_parts<T: Record>(
    before: &Stored<T>,
    value: &T,
) -> Result<Arc<UnknownParts>> {
    let UnknownParts { format, data: stored, foreign_attributes } = &*before.unknown_parts;
    let merge = || {
        if stored.is_empty() || *stored == serde_json::to_string(&before.value)? {
            return Ok(String::new());
        }
        let (read, mut new) = (serde_json::to_value(&before.value)?, serde_json::to_value(value)?);
        unknown::carry_over(&serde_json::from_str(stored)?, &read, &mut new);
        serde_json::to_string(&new)
    };
    let data = merge().map_err(|error| Error::Internal(error.to_string()))?;
    Ok(Arc::new(UnknownParts {
        format: *format,
        data,
        foreign_attributes: foreign_attributes.clone(),
    }))
}

pub(super) fn is_of_a_later_format(item: &Item) -> bool {
    read_number(item, "format").is_some_and(|format: u32| format > LATEST_FORMAT)
}

pub(super) fn encode<T: Record>(stored: &Stored<T>) -> Result<Item> {
    let (key, indexing) = (stored.key(), stored.indexing());
    let partitions = [
        (Index::List, indexing.list),
        (Index::Number, indexing.number),
        (Index::Owner, indexing.owner),
        (Index::Flag, indexing.flag),
    ];
    let UnknownParts { format, data, foreign_attributes } = &*stored.unknown_parts;
    let mut item = key.item();
    item.extend(foreign_attributes.clone());
    let mut set = |name: &str, value| item.insert(name.to_owned(), value);
    set("format", number(stored.format().max(*format)));
    set("data", if data.is_empty() { json(&stored.value)? } else { text(data) });
    if let Some(revision) = &stored.revision {
        set("rev", text(revision));
    }
    if let Some(job) = indexing.job {
        set(Index::Job.partition_attribute(), text(layout::job_partition(&key)));
        set(Index::Job.sort_attribute(), number(job.due.millis()));
        set("wake", json(&JobIndexEntry(job.queue, stored.has_message))?);
    }
    for (index, partition) in partitions {
        if let Some(partition) = partition {
            set(index.partition_attribute(), text(partition));
            set(index.sort_attribute(), number(indexing.at.millis()));
        }
    }
    if let Some(summary) = indexing.summary {
        set("summary", json(&summary)?);
    }
    if let Some(expires_at) = indexing.expires_at {
        set("ttl", number(expires_at.secs()));
    }
    Ok(item)
}

pub(super) fn decode<T: DeserializeOwned>(item: &Item) -> Result<Stored<T>> {
    let unreadable = |why: String| {
        let Key { pk, sk } = Key::of(item);
        Error::Internal(format!("item {pk} {sk} cannot be read: {why}"))
    };
    let format = read_number(item, "format").filter(|it| (1..=LATEST_FORMAT).contains(it));
    let format = format.ok_or_else(|| {
        unreadable(format!("this release knows only formats 1 to {LATEST_FORMAT}"))
    })?;
    let data = read_text(item, "data").unwrap_or_default().to_owned();
    let value = serde_json::from_str(&data).map_err(|error| unreadable(error.to_string()))?;
    let foreign = item.iter().filter(|(name, _)| !OWN_ATTRIBUTES.contains(&name.as_str()));
    let foreign_attributes = foreign.map(|(name, it)| (name.clone(), it.clone())).collect();
    Ok(Stored {
        value,
        revision: Some(read_text(item, "rev").unwrap_or_default().to_owned()),
        has_message: read_job_entry(item).is_some_and(|JobIndexEntry(_, has_message)| has_message),
        unknown_parts: Arc::new(UnknownParts { format, data, foreign_attributes }),
    })
}
