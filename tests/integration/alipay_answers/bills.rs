//! A bill that is split into several files, and the error codes of the bill query.

use serde_json::{Value, json};

use super::{ALWAYS, HOUR_SECS, assert_mentions, fail_with, start};
use crate::changes::TestOrder;
use crate::harness::System;
use crate::ops::Operator;

async fn reconcile(system: &System) -> Value {
    let day = json!({ "date": "2026-01-27", "channel": "alipay" });
    Operator::demo(system).post("reconcile", day).await.json()
}

#[tokio::test]
async fn a_bill_in_several_detail_files_is_matched_whole() {
    let system = start().await;
    for _ in 0..3 {
        TestOrder::recharge(&system).await.refund("K", 300).await;
    }
    system.fault("alipay", "bill", "split_bill", ALWAYS).await;
    system.advance(24 * HOUR_SECS).await;
    let result = reconcile(&system).await;
    assert_eq!([&result["matched"], &result["differences"]], [&json!(6), &json!([])]);
}

#[tokio::test]
async fn only_the_no_bill_codes_mean_an_empty_day() {
    for (code, is_empty) in [
        ("NO_BILL_DATA", true),
        ("BILL_DATE_BEFORE_REGISTRATION", true),
        ("BILL_NOT_EXIST", true),
        ("isp.bill_not_exist", true),
        ("TYPE_NOT_SUPPORTED", false),
        ("INVAILID_ARGUMENTS", false),
        ("UNKNOWN_ERROR", false),
    ] {
        let system = start().await;
        TestOrder::recharge(&system).await;
        fail_with(&system, "bill", code, ALWAYS).await;
        system.advance(29 * HOUR_SECS).await;
        let result = reconcile(&system).await;
        assert_mentions(&json!(result.to_string()), if is_empty { "missing_there" } else { code });
    }
}
