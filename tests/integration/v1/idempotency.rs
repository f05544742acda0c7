//! Idempotency keys, under races and when a function dies.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::client::{V1, handle, id, items, method, refusal};
use crate::harness::{Call, Fault, Rule, System};
use crate::proofs::check_books;

/// Longer than a key's lease.
const LEASE_SECS: u64 = 40;

/// Sends 20 copies at once. Each gets the one answer, or is told to try again.
async fn race(call: impl Fn() -> Call) -> BTreeSet<String> {
    let replies = join_all((0..20).map(|_| call().into_future())).await;
    let answered = replies.iter().filter(|reply| match reply.status {
        409 => {
            assert_eq!(refusal(reply, 409).0, "idempotency_key_in_use");
            false
        }
        status => status != 503,
    });
    answered.map(|reply| reply.ok().to_string()).collect()
}

#[tokio::test]
async fn twenty_requests_with_one_key_make_one_payment_or_refund() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let code = system.control("login", json!({ "channel": "wechat" })).await.ok()["code"].take();
    let barcode = json!({ "client": "barcode", "barcode": "284567890123456700" });
    for (key, wallet, options) in [
        ("a", "wechat_pay", json!({ "client": "mini_program", "code": code })),
        ("b", "alipay", barcode),
    ] {
        assert_eq!(
            race(|| api.confirmed(wallet, options.clone()).header("idempotency-key", key))
                .await
                .len(),
            1
        );
    }
    let paid = api.get("payment_intents").await["data"][0].take();
    assert_eq!(
        race(|| api.refund(&paid, json!({ "amount": 10 })).header("idempotency-key", "c"))
            .await
            .len(),
        1
    );
    system.advance(600).await;
    assert_eq!(
        Vec::from_iter(system.trades().await.iter().map(|it| it["refunded"].clone())),
        [0, 10]
    );
    assert_eq!(items(&api.get("payment_intents").await).len(), 2);
}

/// Has `function` lose touch with everything from each of its calls on, as if it had died there.
/// `request` prepares a case, and gives its request and a check of the final answer.
async fn die_at_each_call<Make: Fn() -> Call>(
    system: &System,
    function: &'static str,
    request: impl AsyncFn(usize) -> Make,
    check: impl AsyncFn(Value),
) -> usize {
    let mut cases = 0;
    for survived in 0.. {
        for last_call in [Fault::Deny, Fault::LoseReply] {
            let make = request(cases).await;
            let key = format!("{function}-{cases}");
            let call = || make().header("idempotency-key", &key);
            cases += 1;
            system.tap.take();
            system.tap.add(Rule::new("", last_call).by(function).after(survived));
            system.tap.add(Rule::new("", Fault::Deny).by(function).after(survived).always());
            call().await;
            system.tap.clear_rules();
            let has_died = system.tap.take().iter().any(|call| call.fault.is_some());

            system.advance(LEASE_SECS).await;
            let answers = race(call).await;
            assert_eq!(answers.len(), 1, "after {survived} calls: {answers:#?}");
            check(serde_json::from_str(answers.first().unwrap()).unwrap()).await;
            if !has_died {
                return cases;
            }
        }
    }
    unreachable!("a request makes only so many calls")
}

#[tokio::test]
async fn a_retry_finishes_a_payment_wherever_the_function_died() {
    let system = &System::start().await;
    let api = &V1::demo(system);
    let request = async |_| move || api.confirmed("wechat_pay", json!({}));
    let cases = die_at_each_call(system, "v1.write_intents", request, async |intent| {
        drop(system.pay(handle(&intent)).await)
    })
    .await;
    assert!(cases > 8, "{cases}");
    assert_eq!(
        (items(&api.get("payment_intents?limit=100").await).len(), system.trades().await.len()),
        (cases, cases)
    );
    check_books(system).await;
}

#[tokio::test]
async fn a_retry_finds_its_refund_wherever_the_function_died() {
    let system = &System::start().await;
    let api = &V1::demo(system);
    let request = async |_| {
        let intent = api.paid_intent().await;
        move || api.refund(&intent, json!({ "amount": 100 }))
    };
    let cases = die_at_each_call(system, "v1.write_refunds", request, async |refund| {
        assert_eq!(refund["amount"], 100)
    })
    .await;
    system.advance(600).await;
    assert!(
        cases > 10 && system.trades().await.iter().all(|trade| trade["refunded"] == 100),
        "{cases}"
    );
    assert_eq!(items(&api.get("refunds?limit=100").await).len(), cases);
    check_books(system).await;
}

#[tokio::test]
async fn an_unknown_outcome_is_not_replayed_and_needs_no_second_login_code() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.intent(json!({})).await.ok();
    let code = system.control("login", json!({ "channel": "alipay" })).await.ok()["code"].take();
    let fields = method("alipay", json!({ "client": "mini_program", "code": code }));
    let confirm = || api.act(&intent, "confirm", &fields).header("idempotency-key", "k");
    system.fault("alipay", "create", "lose_reply", 1).await;
    assert_eq!(confirm().await.expect(502)["error"]["type"], "api_error");
    system.pay(handle(&confirm().await.ok())).await;
    assert_eq!(system.trades().await.len(), 1);
}

#[tokio::test]
async fn a_retry_of_a_cancellation_that_happened_is_a_success() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    let cancel = || api.act(&intent, "cancel", &json!({})).header("idempotency-key", "k");
    system.fault("wechat", "close", "lose_request", 1).await;
    assert_eq!(cancel().await.status, 502);
    system.advance(600).await;
    assert_eq!(cancel().await.ok()["status"], "canceled");
}

#[tokio::test]
async fn a_key_replays_its_first_answer_for_a_day_and_serves_no_other_request() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let keyed = |call: Call| call.header("idempotency-key", "k");
    // A refused request leaves the key free.
    refusal(&keyed(api.intent(json!({ "currency": "usd" }))).await, 400);
    refusal(&keyed(api.post("refunds", &json!({ "charge": "ch_1" }))).await, 400);
    let first = keyed(api.confirmed("wechat_pay", json!({}))).await;
    assert_eq!((first.header("idempotency-key"), first.header("idempotent-replayed")), ("k", ""));
    system.pay(handle(&first.ok())).await;

    let replay = keyed(api.confirmed("wechat_pay", json!({}))).await;
    assert_eq!((&replay.body, replay.header("idempotent-replayed")), (&first.body, "true"));
    assert_ne!(replay.header("request-id"), first.header("request-id"));
    for misuse in [api.intent(json!({})), api.refund(&first.ok(), json!({}))] {
        assert_eq!(keyed(misuse).await.expect(400)["error"]["type"], "idempotency_error");
    }
    assert_eq!(items(&api.get("payment_intents").await).len(), 1);
    keyed(V1::other(&system).intent(json!({}))).await.ok();

    system.advance(86_401).await;
    assert_ne!(id(&keyed(api.confirmed("wechat_pay", json!({}))).await.ok()), id(&first.ok()));
}
