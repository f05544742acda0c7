//! The shop API.

pub(crate) mod client;
mod credentials;
mod delayed_refunds;
mod order_host;
mod orders;
mod payments;
mod refunds;
mod scan_pay;
mod searches;

use serde_json::json;

use crate::harness::Reply;

const HOUR_SECS: u64 = 3600;
const DAY_SECS: u64 = 24 * HOUR_SECS;

#[track_caller]
fn check_refused(reply: &Reply, status: u16, naming: &str) {
    let body = reply.expect(status);
    assert!(body["returnMsg"].as_str().unwrap().contains(naming), "{body}");
    assert_eq!(body, json!({ "data": null, "returnCode": status, "returnMsg": body["returnMsg"] }));
}
