//! When each merchant's daily reconciliation starts, and on which queue.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use feiqian_shared::Environment;
use feiqian_shared::model::{ChannelId, Queue};
use feiqian_shared::time::Timestamp;
use serde_json::json;

use super::{Books, HOUR_SECS, Item, summarize};
use crate::changes::apply;
use crate::harness::{Fault, Rule, System, Traffic};

const BILLS_READY_SECS: u64 = 10 * HOUR_SECS + 300;

impl Books {
    /// 10:05 on the morning when `day` is reconciled.
    fn bills_ready_at(&self) -> Timestamp {
        self.day.next().start() + Duration::from_secs(BILLS_READY_SECS)
    }

    async fn add_merchants(&self, count: usize) {
        apply(self, |config| {
            for number in 0..count {
                config["merchants"][format!("shop{number}")] = json!({ "name": "Shop" });
            }
        })
        .await;
    }

    async fn schedules(&self) -> Vec<Item> {
        let mut items = self.items().await;
        items.retain(|item| item["sk"].as_s().unwrap() == "SCHEDULE");
        items
    }

    /// The seconds from 10:05 to each merchant's next start.
    async fn delays(&self) -> BTreeMap<String, u64> {
        let delay = |item: &Item| {
            let due = Timestamp::from_millis(item["due"].as_n().unwrap().parse().unwrap());
            let secs = due.since(due.day().start()).as_secs() - BILLS_READY_SECS;
            (item["pk"].as_s().unwrap().clone(), secs)
        };
        self.schedules().await.iter().map(delay).collect()
    }
}

/// The functions that read a schedule or a run.
fn reconcilers(traffic: &Traffic) -> BTreeSet<&'static str> {
    let reads = traffic.iter().filter(|call| {
        let sort_key = call.request["Key"]["sk"]["S"].as_str().unwrap_or_default();
        sort_key == "SCHEDULE" || sort_key.starts_with("RUN#")
    });
    reads.map(|call| call.function()).collect()
}

#[tokio::test]
async fn many_merchants_start_minutes_apart_and_each_keeps_its_time() {
    let books = Books::open().await;
    assert_eq!(Vec::from_iter(books.delays().await.into_values()), [0, 0]);
    books.add_merchants(240).await;
    books.go_to(34 * HOUR_SECS).await;
    let mut planned = books.delays().await;
    books.tap.take();

    books.go_to(24 * HOUR_SECS + BILLS_READY_SECS - 2).await;
    let (mut started, mut starts) = (BTreeSet::new(), Vec::new());
    for _ in 0..5 {
        books.advance(60).await;
        let traffic = books.tap.take();
        assert!(reconcilers(&traffic).iter().all(|name| *name == "workers.reconciliation"));
        let moves_on = traffic.iter().filter(|it| it.request["Item"]["sk"]["S"] == "SCHEDULE");
        let merchants = moves_on.map(|call| call.request["Item"]["pk"].to_string());
        starts.push(merchants.filter(|merchant| started.insert(merchant.clone())).count());
    }
    assert_eq!(starts.iter().sum::<usize>(), 242, "{starts:?}");
    assert!(starts.iter().all(|count| *count < 90), "{starts:?}");

    // The two that were scheduled while the deployment was small have now been given places too.
    let mut next = books.delays().await;
    for first in ["MERCHANT#demo", "MERCHANT#other"] {
        assert_ne!(next.remove(first), planned.remove(first));
    }
    assert_eq!(next, planned);
}

#[tokio::test]
async fn the_payments_worker_runs_no_reconciliation_even_when_messages_are_lost() {
    for loses_messages in [false, true] {
        let books = Books::open().await;
        books.paid(ChannelId::Wechat, 100).await;
        books.fault("wechat", "bill", "system_error", 2).await;
        if loses_messages {
            let lost = Rule::new("SendMessage", Fault::Swallow).by("workers.reconciliation");
            books.tap.add(lost.always());
        }
        books.tap.take();
        books.go_to(35 * HOUR_SECS).await;
        assert_eq!(reconcilers(&books.tap.take()), ["workers.reconciliation"].into());
        assert_eq!(summarize(&books.result().await.ok()), "1 matched");
    }
}

#[tokio::test]
async fn jobs_and_messages_name_only_a_queue_that_the_first_release_knows() {
    let books = Books::open().await;
    books.tap.take();
    books.go_to(35 * HOUR_SECS).await;
    let traffic = books.tap.take();
    let indexed = traffic.iter().filter_map(|call| call.request["Item"]["wake"]["S"].as_str());
    let entries = traffic.iter().filter_map(|call| call.request["Entries"].as_array()).flatten();
    let sent = entries.filter_map(|entry| entry["MessageBody"].as_str());
    for texts in [Vec::from_iter(indexed), Vec::from_iter(sent)] {
        assert!(!texts.is_empty() && texts.iter().all(|it| it.contains("\"jobs\"")), "{texts:?}");
    }
}

#[tokio::test]
async fn a_message_that_the_first_release_left_on_the_jobs_queue_still_runs() {
    let books = Books::open().await;
    books.paid(ChannelId::Wechat, 100).await;
    books.tap.add(Rule::new("SendMessage", Fault::Swallow).by("workers.dispatch").always());
    books.go_to(35 * HOUR_SECS).await;
    books.result().await.expect(404);

    let variables = books.variables();
    let environment = Environment::from_variables(|name| variables.get(name).cloned()).unwrap();
    let due = books.bills_ready_at();
    let body = json!({ "pk": "MERCHANT#demo", "sk": "SCHEDULE", "due": due, "queue": "jobs" });
    let message = environment.aws.sqs(books.gateway().world()).send_message();
    let message = message.queue_url(&environment.queue_urls[&Queue::Jobs]);
    message.message_body(body.to_string()).send().await.unwrap();
    books.advance(1).await;
    assert_eq!(summarize(&books.result().await.ok()), "1 matched");
}

#[tokio::test]
async fn a_schedule_that_the_first_release_indexed_without_its_delay_does_not_stay_overdue() {
    let books = Books::open().await;
    for mut item in books.schedules().await {
        let mut data: serde_json::Value =
            serde_json::from_str(item["data"].as_s().unwrap()).unwrap();
        data["delay_secs"] = json!(HOUR_SECS);
        item.insert("data".into(), AttributeValue::S(data.to_string()));
        let put = books.dynamodb().put_item().table_name(Variables::TABLE).set_item(Some(item));
        put.send().await.unwrap();
    }
    books.go_to(24 * HOUR_SECS + BILLS_READY_SECS + 60).await;
    assert!(books.gateway().jobs().next_due().await.unwrap().unwrap() > books.now());
}

#[tokio::test]
async fn a_deployment_without_the_queue_reconciles_on_its_queue_for_jobs() {
    let mut variables = System::start().await.variables();
    variables.remove(Queue::Reconciliation.variable()).unwrap();
    let urls = Environment::from_variables(|name| variables.get(name).cloned()).unwrap().queue_urls;
    assert_eq!(urls[&Queue::Reconciliation], urls[&Queue::Jobs]);
}
