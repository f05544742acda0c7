//! Cursor lists.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::client::{V1, id, items, refusal};
use crate::harness::System;

fn ids(list: &Value) -> Vec<String> {
    items(list).iter().map(|it| id(it).to_owned()).collect()
}

/// Follows a list to its end from `start`, and gives the ids newest first.
async fn walk(api: &V1, list: &str, direction: &str, start: &str) -> Vec<String> {
    let (mut seen, mut cursor) = (Vec::new(), start.to_owned());
    loop {
        let page = api.get(&format!("{list}?limit=3&{direction}={cursor}")).await;
        assert_eq!(page["url"], format!("/v1/{list}"));
        let ids = ids(&page);
        let is_forward = direction == "starting_after";
        cursor = if is_forward { ids.last() } else { ids.first() }.unwrap().clone();
        seen = if is_forward { [seen, ids].concat() } else { [ids, seen].concat() };
        if page["has_more"] == false {
            return seen;
        }
    }
}

#[tokio::test]
async fn every_list_pages_both_ways_without_gaps_or_repeats() {
    let system = System::start().await;
    let api = V1::demo(&system);
    // Simultaneous requests give objects the same millisecond.
    join_all((0..8).map(|_| async {
        let session = api.session(json!({})).await;
        system.pay(&session["url"]).await;
        let intent = api.again(&session).await["payment_intent"].take();
        api.post("refunds", &json!({ "payment_intent": intent })).await.ok();
    }))
    .await;
    for (list, count) in [
        ("checkout/sessions", 8),
        ("payment_intents", 8),
        ("charges", 8),
        ("refunds", 8),
        ("events", 72),
    ] {
        let whole = api.get(&format!("{list}?limit=100")).await;
        assert!(items(&whole).is_sorted_by_key(|it| -it["created"].as_i64().unwrap()));
        let all = ids(&whole);
        assert_eq!(all.len(), count, "{list}");
        assert_eq!(walk(&api, list, "starting_after", &all[0]).await, all[1..], "{list}");
        assert_eq!(
            walk(&api, list, "ending_before", &all[count - 1]).await,
            all[..count - 1],
            "{list}"
        );

        let other = V1::other(&system);
        assert_eq!(ids(&other.get(list).await), [""; 0]);
        assert_eq!(
            refusal(&other.read(&format!("{list}/{}", all[0])).await, 404).0,
            "resource_missing"
        );
        let from_ours = other.read(&format!("{list}?starting_after={}", all[0])).await;
        assert_eq!(refusal(&from_ours, 400), ("resource_missing".into(), "starting_after".into()));
    }
}

#[tokio::test]
async fn filters_select_by_time_status_and_intent() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let mut sessions = Vec::new();
    for _ in 0..3 {
        sessions.push(api.session(json!({})).await);
        system.advance(10).await;
    }
    system.pay(&sessions[0]["url"]).await;
    api.act(&sessions[1], "expire", &json!({})).await.ok();
    let (middle, intent) =
        (&sessions[1]["created"], api.again(&sessions[0]).await["payment_intent"].take());
    for (query, wanted) in [
        ("status=complete".into(), vec![0]),
        ("status=expired".into(), vec![1]),
        (format!("status=open&ending_before={}", id(&sessions[0])), vec![2]),
        (format!("created={middle}"), vec![1]),
        (format!("created[gt]={middle}"), vec![2]),
        (format!("created[lt]={middle}"), vec![0]),
        (format!("created[gte]={middle}&created[lte]={middle}"), vec![1]),
        (format!("created[gt]={middle}&created[lt]={middle}"), vec![]),
        (format!("payment_intent={}", intent.as_str().unwrap()), vec![0]),
    ] {
        let wanted = Vec::from_iter(wanted.into_iter().map(|index: usize| id(&sessions[index])));
        assert_eq!(ids(&api.get(&format!("checkout/sessions?{query}")).await), wanted, "{query}");
    }
}

#[tokio::test]
async fn a_page_reads_a_bounded_number_of_items_however_long_the_lists_are() {
    let system = System::start().await;
    let api = V1::demo(&system);
    api.session(json!({})).await;
    for _ in 0..100 {
        api.intent(json!({})).await.ok();
    }
    let items_read = async |target: &str| {
        system.tap.take();
        api.get(target).await;
        system.tap.take().to("dynamodb").iter().map(|call| call.items_read()).sum::<usize>()
    };
    // Each of 8 shards gives 4 rows, and a few orders are read ahead.
    assert!(items_read("payment_intents?limit=1").await <= 8 * 4 + 10);
    assert!(items_read("checkout/sessions").await <= 3);
}

#[tokio::test]
async fn a_session_stays_in_the_whole_list_once_while_its_status_changes() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let sessions = join_all((0..20).map(|_| api.session(json!({})))).await;
    let all = ids(&api.get("checkout/sessions?limit=100").await);
    join_all(sessions.iter().map(|session| async {
        api.act(session, "expire", &json!({})).await.ok();
        assert_eq!(ids(&api.get("checkout/sessions?limit=100").await), all);
    }))
    .await;
}
