//! The embedded queues, on the dev clock.

use feiqian_shared::model::Queue;
use serde_json::json;

use crate::dev::{function_environment, order, pay_status};
use crate::harness::{Fault, Rule, System};

#[tokio::test]
async fn a_delay_over_900_seconds_is_refused_as_at_aws() {
    let system = System::start().await;
    let environment = function_environment(&system);
    let sqs = environment.aws.sqs(&environment.world());
    let send = |delay_secs| {
        let message = sqs.send_message().queue_url(&environment.queue_urls[&Queue::Jobs]);
        message.message_body("{}").delay_seconds(delay_secs).send()
    };
    send(900).await.unwrap();
    for delay_secs in [901, -1] {
        let refusal = send(delay_secs).await.unwrap_err().into_service_error();
        assert_eq!(refusal.meta().code(), Some("InvalidParameterValue"));
    }
}

#[tokio::test]
async fn a_job_runs_once_its_time_comes_whatever_happens_to_its_messages() {
    for fault in [Fault::Swallow, Fault::Double, Fault::Deny] {
        let system = System::start().await;
        system.tap.add(Rule::new("SendMessage", fault).by("kiosk.order"));
        let order = order(&system, "1").await;
        assert!(system.tap.take().iter().any(|call| call.fault == Some(fault)));
        system.pay_with(&order["codeUrl"], json!({ "callbacks": 0 })).await;

        system.advance(0).await;
        assert_eq!(pay_status(&system, &order).await, "WAIT", "{fault:?}");
        system.advance(60).await;
        assert_eq!(pay_status(&system, &order).await, "SUCCESS", "{fault:?}");
    }
}

#[tokio::test]
async fn a_message_that_keeps_failing_is_delivered_five_times() {
    let system = System::start().await;
    system.tap.add(Rule::new("", Fault::Deny).by("workers.jobs").always());
    system.tap.add(Rule::new("SendMessage", Fault::Swallow).by("workers.dispatch").always());
    order(&system, "1").await;
    let sent = system.tap.take().by("kiosk.order").to("sqs").len();

    system.advance(1200).await;
    // Each failure reads the record twice: for the job, and for the merchant that its log line names.
    assert_eq!(system.tap.take().by("workers.jobs").len(), 2 * 5 * sent);
    assert!(sent > 0);
}
