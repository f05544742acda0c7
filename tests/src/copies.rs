//! Large books made quickly, by copying the items of a real record.

use std::collections::HashMap;
use std::ops::Range;

use aws_sdk_dynamodb::types::{AttributeValue, PutRequest, WriteRequest};
use feiqian::dev::Variables;
use futures_util::{StreamExt, stream};

use crate::System;

type Item = HashMap<String, AttributeValue>;

/// The sharded lists that copies are spread over.
const SHARDS: [(&str, u64); 4] =
    [("#orders", 16), ("#movements", 16), ("#refunds", 4), ("#wallets", 4)];

impl System {
    /// Copies the items whose keys contain `id`, once for each number, under an id made of that
    /// number. The indexes list a copy `age_ms(number)` before its original.
    pub async fn store_copies(&self, id: &str, numbers: Range<u64>, age_ms: impl Fn(u64) -> u64) {
        let mut originals = self.items().await;
        originals
            .retain(|item| ["pk", "sk"].iter().any(|it| item[*it].as_s().unwrap().contains(id)));
        assert!(!originals.is_empty(), "nothing is stored under {id}");
        let puts = numbers.flat_map(|number| {
            let age_ms = age_ms(number);
            originals.iter().map(move |item| {
                let put = PutRequest::builder().set_item(Some(copy(item, id, number, age_ms)));
                WriteRequest::builder().put_request(put.build().unwrap()).build()
            })
        });
        let table = &self.dynamodb();
        let write = |batch| async move {
            let request = table.batch_write_item().request_items(Variables::TABLE, batch);
            assert!(request.send().await.unwrap().unprocessed_items.unwrap_or_default().is_empty());
        };
        stream::iter(puts).chunks(25).for_each_concurrent(2, write).await;
    }
}

fn copy(item: &Item, id: &str, number: u64, age_ms: u64) -> Item {
    // An id's length says whether it is an order's or a payout's.
    let digits = id.len() - 1;
    let change = |(name, value): (&String, &AttributeValue)| {
        let value = match (name.as_str(), value) {
            ("at", AttributeValue::N(at)) => {
                AttributeValue::N((at.parse::<u64>().unwrap() - age_ms).to_string())
            }
            ("list", AttributeValue::S(partition)) => {
                let list = partition.rsplit_once('#').unwrap().0;
                let shards = SHARDS.iter().find(|(name, _)| list.contains(name));
                AttributeValue::S(format!(
                    "{list}#{}",
                    shards.map_or(0, |(_, count)| number % count)
                ))
            }
            ("number", AttributeValue::S(text)) => AttributeValue::S(format!("{text}-{number}")),
            (_, AttributeValue::S(text)) => {
                AttributeValue::S(text.replace(id, &format!("1{number:0digits$}")))
            }
            _ => value.clone(),
        };
        (name.clone(), value)
    };
    item.iter().map(change).collect()
}
