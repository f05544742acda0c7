//! How evenly the merchants' daily reconciliations start.

use std::collections::BTreeMap;

use feiqian_shared::model::MerchantId;
use feiqian_tests::System;
use serde_json::json;

use crate::report;

pub(crate) async fn measure() {
    for merchant_count in [1_000, 10_000] {
        let starts = starts_by_minute(merchant_count).await;
        let (minutes, busiest) = (starts.len(), *starts.values().max().unwrap());
        let share = 100.0 * busiest as f64 / starts.values().sum::<usize>() as f64;
        let figure =
            format!("start over {minutes} minutes; the busiest has {busiest}, {share:.1} %");
        report(format!("{merchant_count} merchants"), figure);
    }
}

/// Stores the merchants, and reads from the table when their jobs are due.
async fn starts_by_minute(merchant_count: usize) -> BTreeMap<i64, usize> {
    let setup = System::setup().edit_config(move |config| {
        for number in config.merchants.len()..merchant_count {
            let settings = serde_json::from_value(json!({ "name": "Shop" })).unwrap();
            config.merchants.insert(MerchantId::parse(&format!("m{number}")).unwrap(), settings);
        }
    });
    let mut starts = BTreeMap::new();
    for item in setup.start().await.items().await {
        if item["sk"].as_s().unwrap() == "SCHEDULE" {
            let due_ms: i64 = item["due"].as_n().unwrap().parse().unwrap();
            *starts.entry(due_ms / 60_000).or_default() += 1;
        }
    }
    starts
}
