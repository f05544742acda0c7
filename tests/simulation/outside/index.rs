//! The table's indexes. They are read from its history, so that they can lag behind it.

use feiqian_shared::world::Random;
use serde_json::{Value, json};

use super::Version;
use crate::faults::Fault;
use crate::sim::Sim;

/// The gateway counts on an index lagging by under two minutes.
const LAGS_MS: [u64; 3] = [500, 5_000, 90_000];
/// A key before every row.
const START: &str = "start";

/// The database need not keep indexes that nobody reads.
pub(super) fn without_indexes(mut table: Value) -> Value {
    table.as_object_mut().unwrap().remove("GlobalSecondaryIndexes");
    let is_key = |it: &Value| matches!(it["AttributeName"].as_str(), Some("pk" | "sk"));
    table["AttributeDefinitions"].as_array_mut().unwrap().retain(is_key);
    table
}

/// Answers the one form of query that the store makes of an index.
pub(super) fn query(sim: &Sim, input: &Value) -> Value {
    let condition = "#partition = :partition AND #time BETWEEN :from AND :to";
    assert_eq!(input["KeyConditionExpression"], condition);
    assert!(input["ScanIndexForward"].is_null() && input["FilterExpression"].is_null());
    let name = |alias| input["ExpressionAttributeNames"][alias].as_str().unwrap();
    let value = |alias| &input["ExpressionAttributeValues"][alias];
    let (partition, time) = (name("#partition"), name("#time"));
    let place =
        |item: &Value| (number(&item[time]), item["pk"].to_string(), item["sk"].to_string());
    let start = input.get("ExclusiveStartKey").filter(|key| key.get(START).is_none()).map(place);
    let is_listed = |item: &Value| {
        item[partition] == *value(":partition")
            && (number(value(":from"))..=number(value(":to"))).contains(&number(&item[time]))
            && start.as_ref().is_none_or(|start| place(item) > *start)
    };

    let history = sim.table.history();
    // Most partitions have never held a row, and a fault there would only lengthen the trace.
    if !history.indexed().flatten().any(|version| is_listed(&version.item)) {
        return json!({ "Items": [] });
    }
    if sim.injects(Fault::EmptyPage) {
        let key = input.get("ExclusiveStartKey").cloned().unwrap_or(json!({ START: { "S": "" } }));
        return json!({ "Items": [], "LastEvaluatedKey": key });
    }
    let is_stale = sim.injects(Fault::StaleIndex);
    let seen = history.indexed().filter_map(|versions| {
        let moment = if is_stale { sim.now() - sim.rng.span(&LAGS_MS) } else { sim.now() };
        Version::at(versions, moment).map(|version| &version.item)
    });
    let mut rows: Vec<&Value> = seen.filter(|item| is_listed(item)).collect();
    rows.sort_by_key(|item| place(item));

    let asked = input["Limit"].as_u64().unwrap();
    let limit = if sim.injects(Fault::ShortPage) { asked.min(1 + sim.rng.below(2)) } else { asked };
    let limit = usize::try_from(limit).unwrap();
    let project = |item: &Value, extras: &[&str]| -> Value {
        let names = ["pk", "sk", partition, time].into_iter().chain(extras.iter().copied());
        names.filter_map(|name| Some((name, item.get(name)?.clone()))).collect()
    };
    let items: Value =
        rows.iter().take(limit).map(|it| project(it, &["wake", "summary"])).collect();
    json!({ "Items": items, "LastEvaluatedKey": rows.get(limit - 1).map(|it| project(it, &[])) })
}

pub(super) fn number(attribute: &Value) -> i64 {
    attribute["N"].as_str().map_or(0, |text| text.parse().unwrap())
}
