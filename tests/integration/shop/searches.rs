//! The CRM's three searches: their filters, their pages and what they read.

use std::collections::BTreeSet;

use feiqian_shared::time::Day;
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use super::client::{Shop, data};
use super::{DAY_SECS, HOUR_SECS, check_refused};
use crate::harness::{Fault, RecordedCall, Rule, System};
use crate::wallet::client::{Wallet, with};

const ORDERS: &str = "queryOrderinfo.do";
const PAYMENTS: &str = "queryPayinfo.do";
const REFUNDS: &str = "queryRefundInfo";

/// Advances the clock to `secs` after the start of the next Beijing day.
async fn next_day(system: &System, secs: u64) -> Day {
    let day = system.now().day().next();
    system.advance(day.start().since(system.now()).as_secs() + secs).await;
    day
}

/// Four orders, named `a` to `d`, over two days.
struct Books {
    shop: Shop,
    codes: [String; 4],
    days: [String; 2],
}

impl Books {
    /// | | User | Ordered | Paid | Refunds |
    /// |---|---|---|---|---|
    /// | a | ann | first day | first day | first day, done |
    /// | b | bob | first day, late | second day, after one failure | second day, waiting |
    /// | c | ann | second day, early | started | |
    /// | d | bob | second day | closed | |
    async fn write(system: &System) -> Books {
        let shop = Shop::demo(system);
        let first = next_day(system, 60).await;
        let a = shop.paid_order("ann", "10").await;
        shop.refund(&a, "1", Some(100)).await;
        Wallet::demo(system).recharge(100).await;
        Shop::other(system).paid_order("ann", "10").await;
        system.advance(DAY_SECS - 600).await;
        let b = shop.order("bob").await;
        system.fault("wechat", "create", "refuse", 1).await;
        shop.to_pay(json!({ "orderCode": b, "payChannel": "20" })).await.expect(502);

        let second = next_day(system, 5).await;
        system.pay(shop.start_paying(&b, "20").await).await;
        shop.refund(&b, "1", None).await;
        system.advance(1).await;
        let c = shop.order("ann").await;
        shop.start_paying(&c, "10").await;
        system.advance(HOUR_SECS).await;
        let d = shop.order("bob").await;
        shop.post(&format!("/order/closed/{d}"), json!({})).await.ok();
        Books { shop, codes: [a, b, c, d], days: [first, second].map(|day| day.to_string()) }
    }

    /// `expected` has the letter of each row's order, newest row first.
    async fn check(&self, search: &str, filters: Value, expected: &str) {
        let page = data(&self.shop.crm_get(search, filters.clone()).await);
        let letter = |row: &Value| {
            let mut named = self.codes.iter().zip('a'..);
            named.find(|(code, _)| row["orderNo"] == **code).map_or('?', |(_, letter)| letter)
        };
        let found: String = page["content"].as_array().unwrap().iter().map(letter).collect();
        assert_eq!(found, expected, "{search} {filters}");
        assert_eq!(page["totalElements"], expected.len(), "{search} {filters}");
    }
}

#[tokio::test]
async fn orders_are_found_by_every_filter_alone_and_combined() {
    let system = System::start().await;
    let books = Books::write(&system).await;
    let ([a, ..], [first, second]) = (&books.codes, &books.days);
    for (filters, expected) in [
        (json!({ "userId": "", "orderState": "", "pageNo": "" }), "dcba"),
        (json!({ "userId": "ann" }), "ca"),
        (json!({ "userId": "jiangxu" }), ""),
        (json!({ "orderNo": a }), "a"),
        (json!({ "orderNo": "111850820160521131946068" }), ""),
        (json!({ "orderState": "0" }), "c"),
        (json!({ "orderState": "1" }), "ba"),
        (json!({ "orderState": "4" }), "d"),
        (json!({ "startOrderTime": second.replace('-', "/") }), "dc"),
        (json!({ "endOrderTime": first.replace('-', "") }), "ba"),
        (json!({ "startOrderTime": first, "endOrderTime": first }), "ba"),
        (json!({ "startOrderTime": second, "endOrderTime": first }), ""),
        (json!({ "startOrderTime": "0001-01-01", "endOrderTime": "9999-12-31" }), "dcba"),
        (json!({ "userId": "bob", "orderState": "1", "endOrderTime": first }), "b"),
        (json!({ "userId": "bob", "orderNo": a }), ""),
        (json!({ "orderNo": a, "startOrderTime": second }), ""),
    ] {
        books.check(ORDERS, filters, expected).await;
    }
    let row = books.shop.rows(ORDERS, json!({ "orderNo": a })).await.remove(0);
    assert!(row["orderTime"].as_str().unwrap().starts_with(&format!("{first} 00:0")), "{row}");
    let expected = json!({
        "serviceContent": "课程服务", "orderNo": a, "orderAmount": 8000, "couponAmount": 3000,
        "payAmount": 5000, "orderTime": row["orderTime"], "userId": "ann", "orderState": "1",
        "orderMessage": "支付完成",
    });
    assert_eq!(row, expected);
}

#[tokio::test]
async fn payments_are_found_by_every_filter_alone_and_combined() {
    let system = System::start().await;
    let books = Books::write(&system).await;
    let ([a, b, ..], [first, second]) = (&books.codes, &books.days);
    let rows = books.shop.rows(PAYMENTS, json!({ "orderNo": b })).await;
    let [paid, failed] = [0, 1].map(|position| &rows[position]["payNo"]);
    for (filters, expected) in [
        (json!({}), "cbba"),
        (json!({ "userId": "ann" }), "ca"),
        (json!({ "payNo": failed }), "b"),
        (json!({ "payNo": "2001160521094326610" }), ""),
        (json!({ "serialNo": system.trades().await[0]["out_trade_no"] }), "a"),
        (json!({ "payNo": paid, "serialNo": paid, "orderNo": b, "userId": "bob" }), "b"),
        (json!({ "payNo": paid, "serialNo": failed }), ""),
        (json!({ "payNo": paid, "orderNo": a }), ""),
        (json!({ "payNo": failed, "payState": "1" }), ""),
        (json!({ "orderState": "1" }), "bba"),
        (json!({ "payState": "0" }), "cb"),
        (json!({ "payState": "1" }), "ba"),
        (json!({ "endOrderTime": first }), "bba"),
        (json!({ "startOrderTime": second }), "c"),
        (json!({ "startPayTime": second }), "b"),
        (json!({ "endPayTime": first }), "a"),
        (json!({ "startPayTime": first, "endPayTime": second, "userId": "ann" }), "a"),
        (json!({ "startPayTime": second, "endOrderTime": first, "orderState": "1" }), "b"),
        (json!({ "startPayTime": first, "payState": "0" }), ""),
    ] {
        books.check(PAYMENTS, filters, expected).await;
    }
    assert!(rows[0]["payTime"].as_str().unwrap().starts_with(second) && rows[0]["payState"] == "1");
    let expected = json!({
        "payNo": failed, "serialNo": failed, "orderNo": b, "payAmount": 5000, "userId": "bob",
        "payChannelName": "微信支付", "createTime": rows[1]["createTime"], "payTime": null,
        "operation": "0", "payState": "0", "payMessage": "未支付",
    });
    assert_eq!(rows[1], expected);
}

#[tokio::test]
async fn refunds_are_found_by_every_filter_alone_and_combined() {
    let system = System::start().await;
    let books = Books::write(&system).await;
    let ([a, b, ..], [first, second]) = (&books.codes, &books.days);
    let number = &books.shop.refund_row(a, "1").await["refundOrderNo"];
    for (filters, expected) in [
        (json!({}), "ba"),
        (json!({ "userId": "bob" }), "b"),
        (json!({ "refundOrderNo": number }), "a"),
        (json!({ "refundOrderNo": "210116060818185712503090001" }), ""),
        (json!({ "refundOrderNo": number, "orderNo": b }), ""),
        (json!({ "refundState": "0" }), "b"),
        (json!({ "refundState": "1" }), ""),
        (json!({ "refundState": "退款完成" }), "a"),
        (json!({ "refundApplyTimeStart": second }), "b"),
        (json!({ "refundApplyTimeEnd": first }), "a"),
        (json!({ "refundApplyTimeStart": first, "userId": "ann", "refundState": "2" }), "a"),
        (json!({ "refundApplyTimeEnd": first, "refundState": "0" }), ""),
    ] {
        books.check(REFUNDS, filters, expected).await;
    }
}

#[tokio::test]
async fn a_bad_date_page_or_state_is_named() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    for (search, name, value) in [
        (ORDERS, "startOrderTime", "2016-02-30"),
        (ORDERS, "endOrderTime", "yesterday"),
        (ORDERS, "orderState", "5"),
        (ORDERS, "pageNo", "-1"),
        (ORDERS, "pageNo", "99999999999999999999"),
        (ORDERS, "pageNum", "0"),
        (PAYMENTS, "pageNum", "201"),
        (PAYMENTS, "payState", "2"),
        (PAYMENTS, "startPayTime", "26/5/2016"),
        (PAYMENTS, "endPayTime", "2016"),
        (REFUNDS, "refundState", "3"),
        (REFUNDS, "refundApplyTimeStart", "2016-13-01"),
        (REFUNDS, "refundApplyTimeEnd", "0"),
        (REFUNDS, "pageNo", "1.5"),
    ] {
        check_refused(&shop.crm_get(search, json!({ name: value })).await, 400, name);
    }
}

async fn add_refunded_orders(shop: &Shop, user: &str, count: usize) {
    let add = async |_| shop.to_refund(&shop.paid_order(user, "10").await, "1", None).await.ok();
    stream::iter(0..count).map(add).buffer_unordered(8).count().await;
}

#[tokio::test]
async fn pages_cover_every_match_once_also_when_dynamodbs_own_come_back_empty() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    add_refunded_orders(&shop, "ann", 23).await;
    system.tap.add(Rule::new("Query", Fault::ShortPages).always());
    for search in [ORDERS, PAYMENTS, REFUNDS] {
        for filters in [json!({}), json!({ "userId": "ann" })] {
            let mut codes = BTreeSet::new();
            for (number, length) in [(0, 10), (1, 10), (2, 3), (3, 0)] {
                let paged = with(filters.clone(), json!({ "pageNo": number }));
                let page = data(&shop.crm_get(search, paged).await);
                let rows = page["content"].as_array().unwrap();
                assert_eq!((rows.len(), &page["totalElements"]), (length, &json!(23)), "{search}");
                codes.extend(rows.iter().map(|row| row["orderNo"].to_string()));
            }
            assert_eq!(codes.len(), 23, "{search}");
        }
        assert_eq!(shop.rows(search, json!({ "pageNo": 1, "pageNum": 15 })).await.len(), 8);
    }
    let is_empty_but_not_last = |call: &RecordedCall| {
        call.response["Count"] == 0 && call.response["LastEvaluatedKey"].is_object()
    };
    assert!(system.tap.take().iter().any(is_empty_but_not_last));
}

#[tokio::test]
async fn a_lookup_reads_no_more_when_the_rest_of_the_table_grows_tenfold() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    shop.operate("off", &Value::Null).await.ok();
    let day = next_day(&system, HOUR_SECS).await.to_string();
    add_refunded_orders(&shop, "ann", 3).await;
    let payment = shop.rows(PAYMENTS, json!({})).await.remove(0);
    let refund = shop.rows(REFUNDS, json!({})).await.remove(0);
    let lookups = [
        (ORDERS, json!({ "orderNo": payment["orderNo"] })),
        (ORDERS, json!({ "userId": "ann" })),
        (ORDERS, json!({ "startOrderTime": day, "endOrderTime": day })),
        (PAYMENTS, json!({ "payNo": payment["payNo"] })),
        (PAYMENTS, json!({ "serialNo": payment["serialNo"] })),
        (PAYMENTS, json!({ "userId": "ann" })),
        (PAYMENTS, json!({ "startOrderTime": day, "endOrderTime": day })),
        (PAYMENTS, json!({ "startPayTime": day, "endPayTime": day })),
        (PAYMENTS, json!({ "startPayTime": day, "startOrderTime": day, "endOrderTime": day })),
        (REFUNDS, json!({ "refundOrderNo": refund["refundOrderNo"] })),
        (REFUNDS, json!({ "userId": "ann" })),
        (REFUNDS, json!({ "refundApplyTimeStart": day, "refundApplyTimeEnd": day })),
    ];
    let measure = async || {
        let mut reads = Vec::new();
        for (search, filters) in &lookups {
            system.tap.take();
            assert!(shop.total(search, filters.clone()).await > 0);
            let traffic = system.tap.take();
            assert!(!traffic.actions().contains(&"Scan"));
            // The directory of merchants is read whenever its cache has aged.
            let is_search = |call: &&RecordedCall| {
                call.function().starts_with("shop.")
                    && call.request["Key"]["sk"]["S"] != "DIRECTORY"
            };
            let calls = traffic.iter().filter(is_search);
            reads.push((calls.clone().count(), calls.map(RecordedCall::items_read).sum::<usize>()));
        }
        reads
    };
    next_day(&system, HOUR_SECS).await;
    add_refunded_orders(&shop, "bob", 5).await;
    let before = measure().await;
    assert!(before.iter().all(|(_, items)| *items > 0));
    add_refunded_orders(&shop, "bob", 50).await;
    assert_eq!(measure().await, before);
}
