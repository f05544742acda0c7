//! The dispatcher under a backlog.

use std::collections::BTreeSet;

use aws_sdk_dynamodb::types::{AttributeValue, PutRequest, WriteRequest};
use feiqian::dev::{Variables, lambda};

use crate::harness::{Fault, Rule, System};

/// An overdue record with only the job index's attributes. All such records are in one shard.
fn overdue(queue: &str, due_ms: usize) -> WriteRequest {
    let put = PutRequest::builder()
        .item("pk", AttributeValue::S(format!("{queue}#{due_ms}")))
        .item("sk", AttributeValue::S("JOB".into()))
        .item("job", AttributeValue::S("0".into()))
        .item("due", AttributeValue::N(due_ms.to_string()))
        .item("wake", AttributeValue::S(format!(r#"["{queue}",false]"#)));
    WriteRequest::builder().put_request(put.build().unwrap()).build()
}

#[tokio::test]
async fn a_backlog_of_notifications_does_not_starve_refunds() {
    let system = System::start().await;
    system.tap.add(Rule::new("SendMessage", Fault::Swallow).always());
    let mut jobs = Vec::from_iter((0..1100).map(|due_ms| overdue("notifications", due_ms)));
    jobs.push(overdue("refunds", 5000));
    for batch in jobs.chunks(25) {
        let request = system.dynamodb().batch_write_item();
        request.request_items(Variables::TABLE, batch.into()).send().await.unwrap();
    }

    system.tap.take();
    lambda::tick(system.gateway()).await;
    let traffic = system.tap.take().to("sqs");
    // Counts distinct messages, because a scheduled tick may have sent the same ones meanwhile.
    let woken = |queue: &str| {
        let entries = traffic.iter().flat_map(|call| call.request["Entries"].as_array().unwrap());
        let bodies = entries.map(|entry| entry["MessageBody"].as_str().unwrap());
        BTreeSet::from_iter(bodies.filter(|body| body.contains(&format!("{queue}#")))).len()
    };
    assert_eq!(["notifications", "refunds"].map(woken), [1000, 1]);
}
