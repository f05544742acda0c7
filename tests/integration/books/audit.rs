//! The audit notices each kind of corrupt item, and nothing else.

use std::collections::BTreeSet;
use std::time::Duration;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian_shared::model::{
    ChannelId, NewAttempt, NewOrder, NewRefund, Order, Scene, WalletId, WalletOrder,
};
use feiqian_shared::money::Fen;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{Books, Item, edit_data, refund_of};

impl Books {
    fn wallet_order(&self, fen: u64, kind: fn(WalletId) -> WalletOrder) -> NewOrder {
        let id = WalletId { account_type: "funshion".into(), account_id: "7".into() };
        NewOrder { wallet: Some(kind(id)), ..self.new_order(fen) }
    }

    /// Pays in 1000 fen, of which 6 are a fee and 100 are spent at once.
    async fn recharged(&self) -> Order {
        let attempt = NewAttempt {
            recharge: Some(Fen::new(1_000)),
            handling_fee: Fen::new(6),
            ..NewAttempt::new(ChannelId::Alipay, Scene::Qr)
        };
        let (order, code) =
            self.offer(&self.wallet_order(100, WalletOrder::Recharge), &attempt).await;
        self.pay(code).await;
        order
    }

    async fn delayed_refund(&self) -> Order {
        let order = self.paid(ChannelId::Wechat, 900).await;
        let delay = Some(Duration::from_hours(1));
        self.refund(&order, NewRefund { delay, ..refund_of(300) }).await;
        self.reread(&order).await
    }

    /// The parts of one audit added up, since a busy machine can make it take several requests.
    pub(super) async fn audit(&self, query: &str) -> Value {
        let (mut violations, mut orders, mut wallets) = (Vec::new(), 0, 0);
        let mut next = json!(format!("/ops/audit?{query}"));
        while let Some(url) = next.as_str() {
            let mut part = self.read(url).await.json();
            assert_eq!(part["unchecked"], json!([]));
            violations.append(part["violations"].as_array_mut().unwrap());
            orders += part["orders"].as_u64().unwrap();
            wallets += part["wallets"].as_u64().unwrap();
            next = part["next"].take();
        }
        json!({ "violations": violations, "orders": orders, "wallets": wallets })
    }

    async fn violations(&self) -> BTreeSet<String> {
        let report = self.audit("").await;
        let violations = report["violations"].as_array().unwrap().iter();
        violations.map(|violation| violation["kind"].as_str().unwrap().to_owned()).collect()
    }
}

enum Damage {
    Data(&'static str, Value),
    Attribute(&'static str, AttributeValue),
    Without(&'static str),
    Deleted,
}

impl Damage {
    async fn apply(self, books: &Books, mut item: Item) {
        match self {
            Damage::Data(at, value) => {
                edit_data(&mut item, |it| *it.pointer_mut(at).unwrap() = value)
            }
            Damage::Attribute(name, value) => drop(item.insert(name.into(), value)),
            Damage::Without(name) => drop(item.remove(name).unwrap()),
            Damage::Deleted => return books.delete(item).await,
        }
        books.put(item).await;
    }
}

#[tokio::test]
async fn each_corrupt_item_is_noticed() {
    use Damage::{Attribute, Data, Deleted, Without};
    let books = Books::open().await;
    let refunded = books.refunded(ChannelId::Alipay).await.id.to_string();
    let delayed = books.delayed_refund().await.id.to_string();
    books.recharged().await;
    let unpaid = books.unpaid(ChannelId::Wechat, 100).await.0.id.to_string();
    // Puts the unpaid order's next poll, which would repair the damage, minutes away.
    books.advance(1_500).await;
    let number = |text: &str| AttributeValue::N(text.into());
    let (ledger, job) = (["ledger_mismatch"].as_slice(), ["missing_job"].as_slice());
    let wallet = ["wallet_mismatch"].as_slice();
    for (pk, sk, damage, expected) in [
        (
            &*refunded,
            "ENTRY#0000",
            Data("/lines/1/amount", json!(4_999)),
            &["unbalanced_entry"][..],
        ),
        (&refunded, "ENTRY#0000", Data("/lines/0/account/channel", json!("wechat")), ledger),
        (&refunded, "ENTRY#0002", Deleted, ledger),
        (&refunded, "ORDER", Data("/attempts/0/trade/amount", json!(5_001)), ledger),
        (&refunded, "ORDER", Data("/state", json!("open")), ledger),
        (&refunded, "ORDER", Deleted, ledger),
        (
            &refunded,
            "ORDER",
            Data("/refunds/0/amount", json!(5_001)),
            &["excess_refund", ledger[0]],
        ),
        (&refunded, "ORDER", Data("/amount", json!(-1)), &["unreadable_item"]),
        ("WALLET#", "WALLET", Attribute("balance", number("895")), wallet),
        ("WALLET#", "WALLET", Attribute("balance", number("-1")), &["unreadable_item"]),
        ("WALLET#", "WALLET", Deleted, wallet),
        (&unpaid, "ORDER", Without("job"), job),
        (&unpaid, "ORDER", Without("wake"), job),
        (&unpaid, "ORDER", Attribute("job", AttributeValue::S("99".into())), job),
        (&unpaid, "ORDER", Data("/attempts/0/next_check", Value::Null), job),
        (&delayed, "ORDER", Without("due"), job),
        (&delayed, "ORDER", Attribute("due", number("99999999999999")), job),
        (&delayed, "ORDER", Data("/refunds/0/next_step", Value::Null), job),
    ] {
        let intact = books.item(pk, sk).await;
        damage.apply(&books, intact.clone()).await;
        assert_eq!(Vec::from_iter(books.violations().await), expected, "{pk} {sk}");
        books.put(intact).await;
    }
    assert_eq!(books.violations().await, BTreeSet::new());
}

#[tokio::test]
async fn waiting_and_failed_refunds_are_no_violation() {
    let books = Books::open().await;
    let (suspended, orders) =
        (books.delayed_refund().await, books.gateway().orders(&books.merchant));
    let stored = orders.get(&suspended.id).await.unwrap();
    orders.suspend_refund(stored, &suspended.refunds[0].number, true).await.unwrap();

    let recharge = books.recharged().await;
    books.fault("alipay", "refund", "refuse", 1).await;
    books.refund(&recharge, refund_of(50)).await;
    let queued = books.paid(ChannelId::Wechat, 900).await;
    books.fault("wechat", "refund", "lose_request", 9).await;
    books.refund(&queued, refund_of(100)).await;
    books.refund(&queued, refund_of(200)).await;

    let report = books.audit("").await;
    assert_eq!(
        json!([report["violations"], report["orders"], report["wallets"]]),
        json!([[], 3, 1])
    );
    assert!(!books.tap.take().actions().contains(&"Scan"));
}

#[tokio::test]
async fn a_wallet_whose_index_lags_is_unchecked_and_not_wrong() {
    let books = Books::open().await;
    let order = books.recharged().await;
    Damage::Without("owner").apply(&books, books.item(order.id.as_str(), "ENTRY#0001").await).await;
    let report = books.read("/ops/audit").await.expect(202);
    assert_eq!(report["violations"], json!([]));
    assert_eq!(report["unchecked"], json!(["wallet funshion/7"]));
}

#[tokio::test]
async fn traffic_raises_no_false_alarm() {
    let books = Books::open().await;
    books.recharged().await;
    let orders = books.gateway().orders(&books.merchant);
    let traffic = join_all((0..3).map(|_| async {
        for _ in 0..4 {
            books.refund(&books.recharged().await, refund_of(10)).await;
            orders.place(&books.wallet_order(1, WalletOrder::Consume)).await.unwrap();
        }
    }));
    let audits = async {
        loop {
            assert_eq!(books.read("/ops/audit").await.json()["violations"], json!([]));
        }
    };
    tokio::select! { _ = traffic => {}, () = audits => {} }
    assert_eq!(books.audit("").await["orders"], 25);
}

#[tokio::test]
async fn an_audit_that_stops_early_says_so_and_can_go_on() {
    let books = Books::open().await;
    for _ in 0..5 {
        let order = books.paid(ChannelId::Alipay, 100).await;
        books.edit(&order, |order| order["state"] = json!("open")).await;
    }
    let (mut next, mut requests, mut found) = (json!("/ops/audit?limit=2"), 0, 0);
    while let Some(url) = next.as_str() {
        let reply = books.read(url).await;
        next = reply.json()["next"].take();
        assert_eq!(reply.status, if next.is_null() { 200 } else { 202 });
        found += reply.json()["violations"].as_array().unwrap().len();
        requests += 1;
    }
    assert_eq!((requests > 1, found), (true, 5));
}

#[tokio::test]
async fn a_date_range_covers_the_orders_that_were_placed_or_moved_money_in_it() {
    let books = Books::open().await;
    let (refunded, _) =
        (books.paid(ChannelId::Alipay, 900).await, books.paid(ChannelId::Alipay, 1).await);
    books.end_day().await;
    books.refund(&refunded, refund_of(100)).await;
    let (day, next) = (books.day, books.day.next());
    for (range, orders) in [
        (format!("to={day}"), 2),
        (format!("from={next}"), 1),
        (format!("from={}", next.next()), 0),
    ] {
        assert_eq!(books.audit(&range).await["orders"], orders, "{range}");
    }
    assert_eq!(books.get("/ops/audit").bearer("other-operator").await.ok()["orders"], 0);
}
