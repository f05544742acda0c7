//! Notifications to merchants, through the app API.

use feiqian_functions::Function;
use feiqian_shared::merchants::AppNotificationFormat;
use feiqian_shared::model::NotificationState;
use feiqian_shared::{Environment, Gateway};
use serde_json::{Value, json};

use crate::app::client::{DEMO, OTHER, data, handle};
use crate::app::fixture::{AppFixture, check_fields, check_refusal};
use crate::harness::{Answer, Fault, Rule, System};

const MIN: u64 = 60;
const HOUR: u64 = 60 * MIN;
#[rustfmt::skip]
const GAPS_SECS: [u64; 18] = [
    15, 15, 30, 3 * MIN, 10 * MIN, 20 * MIN, 30 * MIN, 30 * MIN, 30 * MIN,
    HOUR, 3 * HOUR, 3 * HOUR, 3 * HOUR, 6 * HOUR, 6 * HOUR, 12 * HOUR, 12 * HOUR, 24 * HOUR,
];

/// Checks that the sends so far followed the retry schedule, and that each one's `doCount` counts
/// those before it.
async fn check_schedule(fixture: &AppFixture, send_count: usize) {
    let notified = fixture.notified("PAY").await;
    let counts: Vec<usize> =
        notified.iter().map(|notified| notified["doCount"].parse().unwrap()).collect();
    assert_eq!(counts, (0..send_count).collect::<Vec<_>>());
    assert!(notified.iter().all(|later| later["timeStamp"] == notified[0]["timeStamp"]));
    let sends = &fixture.notifications("A1").await[0].sends;
    for (pair, gap) in sends.windows(2).zip(GAPS_SECS) {
        let waited = pair[1].at.since(pair[0].at).as_secs();
        // The clock also runs while the machine works, hence the few seconds more.
        assert!((gap..=gap + gap / 10 + 10).contains(&waited), "{waited} s for {gap} s");
    }
}

#[tokio::test]
async fn the_fourth_send_comes_on_schedule_and_its_acknowledgement_is_the_end() {
    let fixture = AppFixture::start().await;
    fixture.server.answer_next(3, Answer::error());
    fixture.paid_order("A1", "AlipaySDK").await;
    fixture.advance(100 * HOUR).await;
    check_schedule(&fixture, 4).await;
    let [notification] = fixture.notifications("A1").await.try_into().unwrap();
    let recorded: Vec<_> = notification.sends.iter().map(|it| (it.status, &*it.answer)).collect();
    let failed = (Some(500), "try later");
    assert_eq!(recorded, [failed, failed, failed, (Some(200), "SUCCESS")]);
    assert_eq!(notification.state, NotificationState::Delivered);
}

#[tokio::test]
async fn a_merchant_that_never_answers_gets_19_sends_and_then_only_manual_ones() {
    let fixture = AppFixture::start().await;
    fixture.server.answer_always(Answer::Drop);
    fixture.paid_order("A1", "AlipaySDK").await;
    fixture.advance(200 * HOUR).await;
    check_schedule(&fixture, 19).await;
    let merchant = fixture.merchant_id().await;
    let notifications = fixture.gateway().notifications(&merchant);
    let [parked] = notifications.parked(10).await.unwrap().try_into().unwrap();

    fixture.server.answer_always(Answer::ok("SUCCESS"));
    notifications.resend(&parked.order, parked.position).await.unwrap();
    check_fields(&fixture.notified("PAY").await[19], "doCount=19&sendType=1");
    assert!(notifications.parked(10).await.unwrap().is_empty());
}

#[tokio::test]
async fn only_success_with_a_2xx_acknowledges() {
    let fixture = AppFixture::start().await;
    let elsewhere = fixture.merchant_server("SUCCESS").await;
    let cases = [
        (Answer::ok(" success\r\n"), true),
        (Answer::Reply(202, "Success".into()), true),
        (Answer::ok(""), false),
        (Answer::ok("{\"not\": \"SUCCESS\"}"), false),
        (Answer::ok("UNSUCCESSFUL"), false),
        (Answer::Reply(500, "SUCCESS".into()), false),
        (Answer::Redirect(elsewhere.url.clone()), false),
        (Answer::Huge(20 << 20), false),
        (Answer::Hang, false),
    ];
    for (number, (answer, acknowledges)) in cases.into_iter().enumerate() {
        fixture.server.answer_next(1, answer.clone());
        fixture.paid_order(&number.to_string(), "AlipaySDK").await;
        fixture.advance(MIN).await;
        let sends = &fixture.notifications(&number.to_string()).await[0].sends;
        assert_eq!(sends.len(), if acknowledges { 1 } else { 2 }, "{answer:?}");
        assert!(sends[0].answer.len() <= 120);
    }
    assert!(elsewhere.received().is_empty());
}

#[tokio::test]
async fn a_hanging_merchant_delays_no_other_even_in_its_own_batch() {
    let dead = AppFixture::start().await;
    dead.server.answer_always(Answer::Hang);
    let alive = dead.merchant_server("SUCCESS").await;
    dead.tap.add(Rule::new("SendMessage", Fault::Swallow).always());
    for number in 0..9 {
        dead.paid_order(&number.to_string(), "AlipaySDK").await;
    }
    let order =
        OTHER.order("A1", "AlipaySDK", 1, json!({ "asyncUrl": format!("{}/alive", alive.url) }));
    dead.pay(handle(&data(&OTHER.dopay(&dead, &order).await))).await;

    deliver_lost_messages(&dead, dead.gateway(), 10).await;
    let traffic = dead.tap.take();
    let ended: Vec<_> =
        traffic.actions().into_iter().filter(|it| ["/alive", "/told"].contains(it)).collect();
    assert_eq!((ended[0], ended.len()), ("/alive", 10));
}

#[tokio::test]
async fn doubled_and_lost_messages_still_make_one_send() {
    for fault in [Fault::Double, Fault::Swallow] {
        let fixture = AppFixture::start().await;
        fixture.tap.add(Rule::new("SendMessage", fault).by("webhooks.alipay").always());
        fixture.paid_order("A1", "AlipaySDK").await;
        fixture.advance(10 * MIN).await;
        assert!(fixture.tap.take().iter().any(|call| call.fault == Some(fault)));
        check_schedule(&fixture, 1).await;
    }
}

#[tokio::test]
async fn a_deployed_gateway_neither_accepts_nor_dials_a_loopback_url() {
    let fixture = AppFixture::start().await;
    let variables = std::fs::read_to_string(fixture.data().join("function.env")).unwrap();
    let read = |name: &str| {
        let mut deployed = variables.lines().filter(|line| !line.starts_with("FEIQIAN_DEV_"));
        deployed.find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).map(str::to_owned)
    };
    let environment = Environment::from_variables(read).unwrap();
    let deployed = Gateway::new(environment, fixture.gateway().world().clone());
    for host in ["127.0.0.1", "localhost", "2130706433"] {
        let more = json!({ "asyncUrl": fixture.at("/told").replace("127.0.0.1", host) });
        let call = DEMO.dopay(&fixture, &fixture.request("A1", "AlipaySDK", more));
        check_refusal(&call.send_from(&deployed, "127.0.0.1").await, 4003, "asyncUrl must not");
    }

    fixture.tap.add(Rule::new("SendMessage", Fault::Swallow).always());
    fixture.paid_order("A1", "AlipaySDK").await;
    deliver_lost_messages(&fixture, &deployed, 1).await;
    let send = &fixture.notifications("A1").await[0].sends[0];
    assert_eq!((send.status, &*send.answer), (None, "the URL must not point at a private address"));
    assert!(fixture.server.received().is_empty());
}

#[tokio::test]
async fn an_app_may_choose_the_param_format_and_keeps_its_urls_query() {
    let setup = System::setup().merchant("demo", |demo| {
        demo.apps.get_mut(DEMO.id).unwrap().notification_format = AppNotificationFormat::Param;
    });
    let fixture = AppFixture::with(setup).await;
    let more = json!({ "asyncUrl": fixture.at("/通知?店=a b#top") });
    fixture.pay(handle(&data(&fixture.dopay("A1", "AlipaySDK", more).await))).await;
    fixture.advance(0).await;
    fixture.refunding("A1", "R1", 30).await;
    fixture.advance(0).await;
    let [pay, refund] = fixture.server.received().try_into().unwrap();
    assert_eq!((pay.form().len(), &*pay.query()["店"]), (2, "a b"));
    check_fields(&DEMO.decode_param(&pay.form()), "method=PAY&payFee=100");
    check_fields(&DEMO.decode_param(&refund.form()), "method=REFUND&refundFee=30");
}

/// Hands `gateway`'s worker, in one batch, the notifications' messages that SQS never got.
async fn deliver_lost_messages(fixture: &AppFixture, gateway: &Gateway, count: usize) {
    let traffic = fixture.tap.take().by("webhooks.alipay").to("sqs");
    let calls =
        traffic.iter().filter(|call| call.request["QueueUrl"].to_string().contains("notif"));
    let entries = calls.flat_map(|call| call.request["Entries"].as_array().unwrap());
    let records: Vec<Value> =
        entries.map(|entry| json!({ "messageId": "m", "body": entry["MessageBody"] })).collect();
    assert_eq!(records.len(), count);
    let worker = Function::named("workers.notifications").unwrap();
    let result = worker.invoke(gateway, &json!({ "Records": records }).to_string()).await;
    assert_eq!(result.unwrap(), json!({ "batchItemFailures": [] }));
}
