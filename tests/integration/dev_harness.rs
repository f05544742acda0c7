//! Tests of the harness itself, which the other tests rely on.

use std::time::Duration;

use aws_sdk_dynamodb::types::AttributeValue;
use bytes::Bytes;
use feiqian::dev::Variables;
use feiqian_shared::world::Outgoing;

use crate::dev::{function_environment, order};
use crate::harness::{Answer, Fault, Rule, System};

#[tokio::test]
async fn the_interceptor_counts_round_trips_items_and_bytes() {
    let system = System::start().await;
    let table = function_environment(&system).aws.dynamodb(system.gateway().world());
    let text = |text: &str| AttributeValue::S(text.into());
    let put = table.put_item().table_name(Variables::TABLE).item("pk", text("a"));
    put.item("sk", text("bc"))
        .item("tags", AttributeValue::L(vec![text("中")]))
        .send()
        .await
        .unwrap();
    let get = |sort_key| {
        let get = table.get_item().table_name(Variables::TABLE).key("pk", text("a"));
        get.key("sk", text(sort_key)).send()
    };
    tokio::try_join!(get("bc"), get("none")).unwrap();

    let traffic = system.tap.take().by("");
    assert_eq!(traffic.actions(), ["PutItem", "GetItem", "GetItem"]);
    assert_eq!(traffic.sequential_round_trips(), 2);
    assert_eq!(traffic.iter().map(|call| call.items_read()).sum::<usize>(), 1);
    assert_eq!(traffic[0].item_bytes(), [(2 + 1) + (2 + 2) + (4 + 3 + 1 + 3)]);
}

#[tokio::test]
async fn an_order_survives_each_transient_dynamodb_fault() {
    let system = System::start().await;
    for fault in [Fault::LoseRequest, Fault::LoseReply, Fault::Throttle, Fault::Conflict] {
        system.tap.add(Rule::new("PutItem", fault).by("kiosk.order"));
        order(&system, &format!("{fault:?}")).await;
        assert!(system.tap.take().iter().any(|call| call.fault == Some(fault)), "{fault:?}");
    }
    assert_eq!(system.trades().await.len(), 4);
}

#[tokio::test]
async fn a_merchant_server_follows_its_script_and_notes_the_dev_time() {
    let system = System::start().await;
    let merchant = system.merchant_server("SUCCESS").await;
    let now = system.advance(3600).await;
    let script = [Answer::error(), Answer::Redirect("/b".into()), Answer::Huge(99), Answer::Drop];
    script.into_iter().for_each(|answer| merchant.answer_next(1, answer));

    let transport = &system.gateway().world().transport;
    for expected in [Some((500, 9)), Some((302, 0)), Some((200, 99)), None, Some((200, 7))] {
        let request = http::Request::post(&merchant.url).body(Bytes::from("a=1")).unwrap();
        let answer = transport.send(Outgoing::new(request, Duration::from_mins(1)), 1000).await;
        assert_eq!(answer.ok().map(|it| (it.status().as_u16(), it.body().len())), expected);
    }
    let received = merchant.received();
    assert_eq!(received.len(), 5);
    assert!(received.iter().all(|request| request.at >= now && request.form()["a"] == "1"));
}
