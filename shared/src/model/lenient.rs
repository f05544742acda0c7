//! Deserializers that skip the names that only a later release knows.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::de::value::{Error, StringDeserializer};
use serde::{Deserialize, Deserializer};

fn name<T: DeserializeOwned>(text: String) -> Option<T> {
    T::deserialize(StringDeserializer::<Error>::new(text)).ok()
}

/// The names in a list that this release knows.
pub(crate) fn names<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    list: D,
) -> Result<Vec<T>, D::Error> {
    Ok(Vec::<String>::deserialize(list)?.into_iter().filter_map(name).collect())
}

/// The entries of a map whose keys this release knows.
pub(crate) fn keys<'de, D: Deserializer<'de>, K: DeserializeOwned + Ord, V: Deserialize<'de>>(
    map: D,
) -> Result<BTreeMap<K, V>, D::Error> {
    let entries = BTreeMap::<String, V>::deserialize(map)?.into_iter();
    Ok(entries.filter_map(|(key, value)| Some((name(key)?, value))).collect())
}
