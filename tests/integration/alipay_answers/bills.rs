//! The bill in several files, and the error codes of asking for it.

use serde_json::{Value, json};

use super::{ALWAYS, HOUR_SECS, answer, assert_names, start};
use crate::changes::Case;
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
        Case::recharge(&system).await.refund("K", 300).await;
    }
    system.fault("alipay", "bill", "split_bill", ALWAYS).await;
    system.advance(24 * HOUR_SECS).await;
    let result = reconcile(&system).await;
    assert_eq!([&result["matched"], &result["differences"]], [&json!(6), &json!([])]);
}

#[tokio::test]
async fn only_the_codes_for_an_empty_day_are_taken_for_one() {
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
        Case::recharge(&system).await;
        answer(&system, "bill", code, ALWAYS).await;
        system.advance(29 * HOUR_SECS).await;
        let result = reconcile(&system).await;
        assert_names(&json!(result.to_string()), if is_empty { "missing_there" } else { code });
    }
}
