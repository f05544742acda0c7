//! The log lines behind the alarms.

use std::collections::BTreeSet;
use std::path::Path;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use serde_json::{Value, json};

use super::runtime_api::{Conditions, Invoked, invoke, invoke_under};
use super::template::METRICS;
use super::{event_path, in_repository, read};
use crate::harness::{Fault, Rule, System};

/// Its alarm is on its absence.
const HEARTBEAT: &str = "DispatcherRuns";

/// Each call that logs a metric, from the metric's name to the end of the call.
fn metric_calls(folder: &Path) -> Vec<String> {
    let in_path = |path: &Path| {
        if path.is_dir() {
            return metric_calls(path);
        }
        let source = std::fs::read_to_string(path).unwrap_or_default();
        let code = source.split("#[cfg(test)]").next().unwrap();
        let calls = code.split("metric = \"").skip(1);
        calls.map(|call| call.split(");").next().unwrap().to_owned()).collect()
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| in_path(&entry.unwrap().path())).collect()
}

#[test]
fn every_metric_has_an_alarm_and_names_its_merchant() {
    let calls = ["shared/src", "functions/src"].map(|it| metric_calls(&in_repository(it))).concat();
    let mut emitted = BTreeSet::new();
    for (name, fields) in calls.iter().map(|call| call.split_once('"').unwrap()) {
        emitted.insert(name);
        let is_merchant =
            |field: &str| field.trim_start_matches([' ', '\n', '%']).starts_with("merchant");
        // A server error takes the merchant from its invocation, and the heartbeat has none.
        let is_named = fields.split(',').any(is_merchant);
        assert!(is_named || ["ServerErrors", HEARTBEAT].contains(&name), "{name}{fields}");
    }
    assert_eq!(emitted, METRICS.iter().map(|(name, _)| *name).chain([HEARTBEAT]).collect());
    assert!(read("template.yaml").contains(&format!("MetricName: {HEARTBEAT}\n")));
}

#[test]
fn every_alarm_is_in_the_manual() {
    let (template, manual) = (read("template.yaml"), read("docs/operations.md"));
    for alarm in template.lines().filter_map(|line| line.trim().strip_suffix("Alarm:")) {
        let per_worker = ["Errors", "Throttles"]
            .into_iter()
            .find(|it| alarm.starts_with("Workers") && alarm.ends_with(it));
        let alarm = per_worker.map_or(alarm.into(), |metric| format!("Workers*{metric}"));
        assert!(manual.contains(&format!("`{alarm}`")), "docs/operations.md lacks {alarm}");
    }
}

async fn invoke_denied(
    system: &System,
    function: &str,
    event: String,
    actions: &[&'static str],
) -> Invoked {
    let faults = actions.iter().map(|action| Rule::new(action, Fault::Deny).always()).collect();
    invoke_under(system, function, event, Conditions { faults, ..Conditions::default() }).await
}

/// The merchant and the count on each line of a metric.
fn counted(invoked: &Invoked, metric: &str) -> Value {
    let lines = invoked.log_lines().into_iter().filter(|line| line["metric"] == metric);
    lines.map(|line| json!([line["merchant"], line[metric]])).collect()
}

/// Stores a long overdue job that no worker can read, and so none can finish.
async fn store_overdue(system: &System, pk: &str, record: Value) {
    let text = |text: &str| AttributeValue::S(text.into());
    let put = system.dynamodb().put_item().table_name(Variables::TABLE);
    let put =
        put.item("pk", text(pk)).item("sk", text("ORDER")).item("data", text(&record.to_string()));
    let put = put.item("job", text("0")).item("wake", text(r#"["jobs",false]"#));
    put.item("due", AttributeValue::N("1".into())).send().await.unwrap();
}

/// No message that the dispatcher sends reaches a worker.
async fn dispatch(system: &System, fault: Rule) -> Invoked {
    let faults = vec![fault.always(), Rule::new("SendMessage", Fault::Swallow).always()];
    let (name, conditions) = ("workers.dispatch", Conditions { faults, ..Conditions::default() });
    invoke_under(system, name, read(&event_path(name)), conditions).await
}

#[tokio::test]
async fn only_a_good_run_of_the_dispatcher_writes_the_heartbeat() {
    let system = System::start().await;
    let idle = invoke(&system, "workers.dispatch", read(&event_path("workers.dispatch"))).await;
    assert_eq!(counted(&idle, HEARTBEAT), json!([[null, 1]]));

    store_overdue(&system, "ORDER#1", json!({ "merchant": "north" })).await;
    for action in ["Query", "SendMessage"] {
        let failed = dispatch(&system, Rule::new(action, Fault::Deny)).await;
        assert!(failed.has_failed(), "{action}");
        assert_eq!(counted(&failed, HEARTBEAT), json!([]), "{action}");
    }
}

#[tokio::test]
async fn overdue_jobs_are_counted_by_merchant_and_still_counted_if_they_cannot_be_read() {
    let system = System::start().await;
    store_overdue(&system, "ORDER#1", json!({ "merchant": "north" })).await;
    store_overdue(&system, "ORDER#2", json!({ "order": { "merchant": "north" } })).await;
    store_overdue(&system, "ORDER#3", json!({ "merchant": "south" })).await;

    for sending in [Fault::Swallow, Fault::Deny] {
        let invoked = dispatch(&system, Rule::new("SendMessage", sending)).await;
        assert_eq!(counted(&invoked, "OverdueJobs"), json!([["north", 2], ["south", 1]]));
    }
    let unread = dispatch(&system, Rule::new("GetItem", Fault::Deny)).await;
    assert_eq!(counted(&unread, "OverdueJobs"), json!([[null, 3]]));
}

#[tokio::test]
async fn a_server_error_names_its_merchant() {
    let system = System::start().await;
    for name in ["kiosk.order", "app.pay", "wallet.api", "v1.write_sessions", "ops.orders"] {
        let actions = ["PutItem", "TransactWriteItems", "Query"];
        let invoked = invoke_denied(&system, name, read(&event_path(name)), &actions).await;
        assert_eq!(counted(&invoked, "ServerErrors"), json!([["demo", 1]]), "{name}");
    }
}

#[tokio::test]
async fn each_failed_job_of_a_batch_names_its_own_merchant() {
    let system = System::start().await;
    let mut records = Vec::new();
    for merchant in ["north", "south"] {
        let pk = format!("ORDER#{merchant}");
        store_overdue(&system, &pk, json!({ "merchant": merchant })).await;
        let body = json!({ "pk": pk, "sk": "ORDER", "due": 1, "queue": "jobs" });
        records.push(json!({ "messageId": merchant, "body": body.to_string() }));
    }
    let invoked = invoke(&system, "workers.jobs", json!({ "Records": records }).to_string()).await;
    let lines = invoked.log_lines();
    assert_eq!(lines.len(), 2, "{}", invoked.logs);
    for line in lines {
        assert_eq!(line["message"], "a job failed");
        assert!(line["job"].as_str().unwrap().contains(line["merchant"].as_str().unwrap()));
    }
}
