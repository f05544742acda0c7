//! Paging the operators' lists by cursor.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Operator, column, id_of, notified_order, paid_order};
use crate::harness::{Fault, RecordedCall, Rule, System};
use crate::kiosk::device::Device;
use crate::pos::till::{Route, Till, at, sale, with};
use crate::shop::client::Shop;
use crate::wallet::client::Wallet;

const DAY_SECS: u64 = 86_400;
const STATEMENT: &str = "wallets/statement?account_type=funshion&account_id=jiangxu";

impl Operator<'_> {
    /// `list` ends in `?` or in its filters.
    async fn slice(&self, list: &str, size: usize, cursor: &str) -> (Vec<Value>, Option<String>) {
        let answer = self.get(&format!("{list}&size={size}&cursor={cursor}")).await.ok();
        let items = answer["items"].as_array().unwrap().clone();
        assert!(items.len() <= size && answer.get("total").is_none(), "{list}: {answer}");
        (items, answer.get("next").unwrap().as_str().map(str::to_owned))
    }

    async fn slices(&self, list: &str, size: usize) -> Vec<Vec<Value>> {
        let (mut slices, mut next) = (Vec::new(), Some(String::new()));
        while let Some(cursor) = next {
            let items;
            (items, next) = self.slice(list, size, &cursor).await;
            slices.push(items);
        }
        slices
    }

    /// Checks that slices hold what one counted page does, and returns how much that is.
    async fn check_slices(&self, list: &str, size: usize) -> usize {
        let page = self.get(&format!("{list}&size=200")).await.ok();
        let items = self.slices(list, size).await.concat();
        assert_eq!(
            (json!(items), json!(items.len())),
            (page["items"].clone(), page["total"].clone()),
            "{list}"
        );
        items.len()
    }
}

/// The result of `work`, and the queries and items that the operators' functions spent on it.
async fn metered<T>(system: &System, work: impl Future<Output = T>) -> (T, usize, usize) {
    system.tap.take();
    let result = work.await;
    let traffic = system.tap.take();
    let calls = traffic.iter().filter(|call| call.function().starts_with("ops."));
    let queries = calls.clone().filter(|call| call.action == "Query").count();
    (result, queries, calls.map(RecordedCall::items_read).sum())
}

/// A payout to Alipay, by its id. One of over 100,000 fen waits for approval.
async fn payout(system: &System, reference: &str, amount: u64) -> String {
    let body = json!({
        "amount": amount, "currency": "cny", "reference": reference, "description": "奖励",
        "destination": "alipay:fang@example.com", "name": "王芳",
    });
    let payout = system.post("/v1/payouts").bearer("demo-key").json(&body).await.ok();
    payout["id"].as_str().unwrap().replace("po_", "")
}

/// A store and a terminal, a wallet, and a user's refunded order. Returns the order of the wallet's
/// recharge and the user's order.
async fn one_of_everything(system: &System, store: &str, terminal: &str) -> (String, String) {
    let (operator, till) = (Operator::demo(system), Till::new(system, Route::Shouqianba));
    let sale = with(with(sale(terminal), at(terminal, store)), json!({ "payway": "3" }));
    till.call("preCreate", sale).await;
    Wallet::demo(system).recharge(700).await;
    let recharge = operator.column(STATEMENT, "order").await[0].as_str().unwrap().to_owned();
    let order = Shop::demo(system).paid_order("ann", "10").await;
    operator.refund(&order, "k", 100).await.ok();
    (recharge, order)
}

#[tokio::test]
async fn every_list_holds_the_same_by_cursor_as_by_page_under_every_filter() {
    let system = System::setup().with_payouts().start().await;
    let (operator, shop) = (Operator::demo(&system), Shop::demo(&system));
    let (_, first) = one_of_everything(&system, "S1", "T1").await;
    let first_day = system.now().day();
    system.advance(DAY_SECS).await;
    one_of_everything(&system, "S2", "T2").await;
    operator.refund(&first, "later", 50).await.ok();
    for user in ["ann", "bob"] {
        shop.to_refund(&shop.paid_order(user, "20").await, "1", None).await.ok();
    }
    for (reference, amount) in [("P1", 100), ("P2", 200), ("P3", 100_001)] {
        payout(&system, reference, amount).await;
    }
    let wallet = json!({ "account_type": "funshion", "account_id": "李#娜", "locked": true });
    operator.post("wallets/lock", wallet).await.ok();
    operator.refund(&paid_order(&system, "shared").await, "k", 1).await.ok();
    notified_order(&system, "shared", &system.merchant_server("SUCCESS").await.url).await;
    system.advance(120).await;

    system.tap.add(Rule::new("Query", Fault::ShortPages).always());
    for (list, count) in [
        ("orders?", 10),
        ("orders?api=shop", 4),
        ("orders?standing=paid&api=wallet", 2),
        ("orders?user=ann", 3),
        ("orders?user=ann&channel=wechat", 1),
        ("orders?q=shared", 2),
        ("orders?q=shared&api=app", 1),
        ("orders?q=nothing", 0),
        (&format!("orders?api=shop&to={first_day}"), 1),
        ("orders?from=9999-01-01", 0),
        ("refunds?", 6),
        ("refunds?api=kiosk", 1),
        ("refunds?state=succeeded", 4),
        ("refunds?state=waiting", 2),
        ("refunds?state=waiting&api=kiosk", 0),
        ("refunds?user=ann", 4),
        (&format!("refunds?q={first}"), 2),
        (&format!("refunds?user=ann&from={}", first_day.next()), 3),
        ("payouts?", 3),
        ("payouts?state=paid&channel=alipay", 2),
        ("payouts?channel=wechat", 0),
        ("payouts?q=P3&state=awaiting_approval", 1),
        ("payouts?q=P3&state=paid", 0),
        ("wallets?", 2),
        (STATEMENT, 2),
        ("stores?", 2),
        ("terminals?", 2),
        ("actions?", 5),
    ] {
        assert_eq!(operator.check_slices(list, 1).await, count, "{list}");
    }
    let other = Operator { client: &system, token: "other-operator" };
    assert_eq!(other.check_slices(&format!("orders?q={first}"), 1).await, 0);
}

#[tokio::test]
async fn a_page_of_any_list_reads_the_same_when_the_list_grows_tenfold() {
    let system = System::setup().with_payouts().start().await;
    let operator = Operator::demo(&system);
    let (recharge, order) = one_of_everything(&system, "the-store", "the-terminal").await;
    let payout = payout(&system, "P", 100).await;
    system.advance(120).await;
    let lists = [
        "orders?",
        "orders?api=shop",
        "orders?user=ann",
        "refunds?",
        "payouts?",
        "actions?",
        "wallets?",
        STATEMENT,
        "stores?",
        "terminals?",
    ];
    let mut costs = Vec::new();
    for numbers in [0..40, 40..400] {
        for id in [&recharge, &order, &payout, "jiangxu", "the-store", "the-terminal"] {
            // Two orders' copies must not share their ids.
            let offset = if id == order { 1600 } else { 0 };
            let numbers = numbers.start + offset..numbers.end + offset;
            system.store_copies(id, numbers, |number| 1000 + number % 1600 * 1000).await;
        }
        let mut cost = Vec::new();
        for list in lists {
            let (_, next) = operator.slice(list, 5, "").await;
            let cursor = next.unwrap();
            let ((items, _), queries, reads) =
                metered(&system, operator.slice(list, 5, &cursor)).await;
            assert_eq!(items.len(), 5, "{list}");
            assert!(queries <= 40 && reads <= 90, "{list}: {queries} queries, {reads} items");
            cost.push((list, queries, reads));
        }
        costs.push(cost);
    }
    assert_eq!(costs[0], costs[1]);

    // This user now has too many orders to read them all for a page of refunds.
    let ((refunds, _), _, reads) =
        metered(&system, operator.slice("refunds?user=ann", 5, "")).await;
    assert!(refunds.len() == 5 && reads < 300, "{reads}");
}

#[tokio::test]
async fn an_export_is_linear_and_a_rare_filter_does_bounded_work() {
    let system = System::start().await;
    let operator = Operator::demo(&system);
    let paid = paid_order(&system, "rare").await;
    system.advance(3600).await;
    let unpaid = Device::demo(&system).order("common").await;
    system.advance(600).await;
    Device::demo(&system).close(&unpaid).await.ok();
    system.advance(600).await;

    for numbers in [2..300, 300..3000] {
        let count = usize::try_from(numbers.end).unwrap();
        system.store_copies(&id_of(&unpaid), numbers, |number| number * 7919 % 3_000_000).await;
        let (pages, queries, reads) = metered(&system, operator.slices("orders?", 200)).await;
        let ids = BTreeSet::from_iter(pages.iter().flatten().map(|it| it["id"].to_string()));
        assert_eq!(
            (ids.len(), pages.concat().len(), pages.len()),
            (count, count, count.div_ceil(200))
        );
        println!("An export of {count}: {queries} queries, {reads} items");
        assert!(reads <= 3 * count, "{reads} items for {count}");
        // Only the first page asks the shards of the APIs that have no orders.
        assert!(queries <= 120 + 32 * pages.len(), "{queries} queries for {count}");
    }

    let rare = "orders?standing=paid";
    let ((items, next), _, reads) = metered(&system, operator.slice(rare, 25, "")).await;
    assert!(items.is_empty() && next.is_some() && reads <= 2100, "{reads}");
    assert_eq!(column(&json!(operator.slices(rare, 25).await.concat()), "id"), json!([paid]));
}

#[tokio::test]
async fn orders_of_one_moment_are_each_listed_once() {
    let system = System::start().await;
    let (operator, id) = (Operator::demo(&system), paid_order(&system, "A").await);
    system.store_copies(&id, 0..100, |number| number / 70).await;
    assert_eq!(operator.check_slices("orders?api=kiosk", 7).await, 101);
}

#[tokio::test]
async fn paging_is_moved_neither_by_new_orders_nor_by_the_passing_of_the_week() {
    let system = System::start().await;
    let (operator, device) = (Operator::demo(&system), Device::demo(&system));
    for number in ["A", "B", "C", "D", "E"] {
        paid_order(&system, number).await;
        system.advance(1).await;
    }
    let (mut numbers, mut next) = (Vec::new(), Some(String::new()));
    while let Some(cursor) = next {
        let new = format!("new-{}", numbers.len());
        let is_first = cursor.is_empty();
        let items;
        let inserting = async {
            if !is_first {
                device.order(&new).await;
            }
        };
        ((items, next), ()) = tokio::join!(operator.slice("orders?", 2, &cursor), inserting);
        numbers.extend(items.iter().map(|order| order["number"].clone()));
        system.advance(if is_first { 8 * DAY_SECS } else { 1 }).await;
    }
    assert_eq!(numbers, ["E", "D", "C", "B", "A"]);
    assert_eq!(operator.column("orders?cursor=", "number").await, json!(["new-4", "new-2"]));
}

#[tokio::test]
async fn a_cursor_is_refused_if_it_is_damaged_or_from_another_list() {
    let system = System::start().await;
    let operator = Operator::demo(&system);
    for number in ["A", "B"] {
        paid_order(&system, number).await;
    }
    let cursor = operator.slice("orders?api=kiosk", 1, "").await.1.unwrap();
    let changed = format!("{}{}", if cursor.starts_with('A') { 'B' } else { 'A' }, &cursor[1..]);
    let refusal = async |operator: &Operator<'_>, path: String| {
        let answer = operator.get(&path).await.expect(400);
        answer["message"].as_str().unwrap().split(' ').next().unwrap().to_owned()
    };
    for bad in ["1", "null", "%00", "游标", "AAAAAAAAe30", &cursor[..cursor.len() - 4], &changed]
    {
        assert_eq!(refusal(&operator, format!("orders?api=kiosk&cursor={bad}")).await, "cursor");
    }
    for list in ["orders?", "orders?api=app", "orders?api=kiosk&to=2030-01-01", "refunds?api=kiosk"]
    {
        assert_eq!(refusal(&operator, format!("{list}&cursor={cursor}")).await, "cursor");
    }
    let other = Operator { client: &system, token: "other-operator" };
    assert_eq!(refusal(&other, format!("orders?api=kiosk&cursor={cursor}")).await, "cursor");
    assert_eq!(refusal(&operator, "orders?cursor=&page=2".into()).await, "page");

    let (items, next) = operator.slice("orders?api=kiosk&channel=", 200, &cursor).await;
    assert_eq!((items.len(), next), (1, None));
}
