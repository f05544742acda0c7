//! Stores and terminals that transactions create and move.

use feiqian_shared::books::search::Paging;
use feiqian_shared::merchants::{MerchantSettings, PosRoute};
use feiqian_shared::model::MerchantId;
use feiqian_shared::payments::tills::SiteKind;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::till::{Route, Till, Wallet, at, sale, with};
use super::{PAID, data, on_both_routes, summarize};
use crate::harness::System;

/// Each store with its terminals, by name and sorted, in Shouqianba's books or else in ours.
async fn layout(system: &System, route: Route) -> Vec<String> {
    let name = |site: &Value| site["name"].as_str().unwrap().to_owned();
    let mut sites = Vec::new();
    for store in system.inspect("stores").await.as_array().unwrap() {
        let terminals = store["terminals"].as_array().unwrap().iter();
        sites.extend(terminals.map(|terminal| format!("{}/{}", name(store), name(terminal))));
        sites.push(name(store));
    }
    if route == Route::Direct {
        assert!(sites.is_empty(), "{sites:?}");
        let merchant = MerchantId::parse("other").unwrap();
        for kind in [SiteKind::Store, SiteKind::Terminal] {
            let tills = system.gateway().tills(&merchant);
            for site in tills.list(kind, Paging { number: 0, size: 200 }).await.unwrap().items {
                let path = site.store.iter().map(String::as_str).chain([site.text("name")]);
                sites.push(path.collect::<Vec<_>>().join("/"));
            }
        }
    }
    sites.sort();
    sites
}

#[tokio::test]
async fn every_transaction_creates_and_moves_as_the_table_says() {
    for endpoint in ["pay", "preCreate", "query", "refund", "revoke"] {
        on_both_routes(async |system, till| {
            for (terminal, store, expected) in [
                ("T1", "S1", "S1 S1/T1"),
                ("T1", "S1", "S1 S1/T1"),
                ("T2", "S1", "S1 S1/T1 S1/T2"),
                ("T1", "S2", "S1 S1/T2 S2 S2/T1"),
                ("T2", "S2", "S1 S2 S2/T1 S2/T2"),
            ] {
                let fields = json!({
                    "dynamic_id": Wallet::Wechat.barcode("01"), "payway": "3",
                    "refund_request_no": "R1", "refund_amount": "1",
                });
                let body = with(with(sale("A"), fields), at(terminal, store));
                assert_eq!(till.call(endpoint, body).await["result_code"], "200");
                assert_eq!(layout(system, till.route).await.join(" "), expected, "{endpoint}");
                let known = till.call("terminal/get", json!({ "client_sn": terminal })).await;
                assert_eq!(data(&known)["client_store_sn"], store);
            }
        })
        .await;
    }
}

#[tokio::test]
async fn a_known_terminal_costs_one_read_and_takes_new_details_only_when_it_moves() {
    on_both_routes(async |system, till| {
        till.pay("A", &Wallet::Wechat.barcode("00")).await;
        let renamed = json!({ "client_terminal": { "client_sn": "T1", "name": "New" } });
        let query = with(json!({ "client_sn": "A" }), renamed);
        system.tap.take();
        till.transact("query", query.clone()).await;
        let traffic = system.tap.take().by("pos.query");
        assert_eq!((traffic.actions(), traffic.sequential_round_trips()), (vec!["GetItem"; 3], 2));
        till.pay("B", &Wallet::Wechat.barcode("00")).await;
        let traffic = system.tap.take().by("pos.pay");
        assert_eq!((traffic.to("dynamodb").sequential_round_trips(), traffic.to("").len()), (3, 1));
        assert_eq!(layout(system, till.route).await, ["S1", "S1/T1"]);

        till.transact("query", with(query, json!({ "client_store": { "client_sn": "S2" } }))).await;
        assert_eq!(layout(system, till.route).await, ["S1", "S2", "S2/New"]);
    })
    .await;
}

#[tokio::test]
async fn twenty_simultaneous_first_payments_make_one_store_and_one_terminal() {
    on_both_routes(async |system, till| {
        let pay = async |n: u32| till.pay(&n.to_string(), &Wallet::Wechat.barcode("00")).await;
        for reply in join_all((0..20).map(pay)).await {
            assert_eq!(summarize(&reply), PAID);
        }
        assert_eq!(layout(system, till.route).await, ["S1", "S1/T1"]);
    })
    .await;
}

#[tokio::test]
async fn a_create_that_is_lost_or_refused_leaves_its_number_usable() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Shouqianba);
    for kind in ["store", "terminal"] {
        for (fault, times, first_result) in
            [("lose_reply", 1, "PAY_SUCCESS"), ("lose_reply", 2, "500"), ("refuse", 1, "FAIL")]
        {
            let name = format!("{kind}{fault}{times}");
            let pay = async |number: &str| {
                let barcode = json!({ "dynamic_id": Wallet::Wechat.barcode("00") });
                till.call("pay", with(with(sale(number), barcode), at(&name, &name))).await
            };
            system.fault("shouqianba", kind, fault, times).await;
            assert_eq!(
                summarize(&pay(&name).await).split(' ').next(),
                Some(first_result),
                "{name}"
            );
            let known = till.call(&format!("{kind}/get"), json!({ "client_sn": name })).await;
            assert_eq!(known["result_code"] == "200", first_result == "PAY_SUCCESS", "{name}");
            assert_eq!(summarize(&pay(&format!("{name}b")).await), PAID);
        }
    }
}

#[tokio::test]
async fn tills_keep_their_numbers_when_their_merchant_changes_route() {
    let direct = |merchant: &mut MerchantSettings| {
        merchant.pos.as_mut().unwrap().route = PosRoute::Direct;
    };
    let system = System::setup().merchant("demo", direct).start().await;
    let till = Till::new(&system, Route::Shouqianba);
    let before = till.pay("A", &Wallet::Alipay.barcode("00")).await;

    let mut config = system.merchants_config().clone();
    let demo = config.merchants.get_mut(&MerchantId::parse("demo").unwrap()).unwrap();
    demo.pos.as_mut().unwrap().route = PosRoute::Shouqianba;
    system.gateway().merchants().apply(&config).await.unwrap();
    let after = till.pay("B", &Wallet::Alipay.barcode("00")).await;
    assert_eq!(data(&after)["store_sn"], data(&before)["store_sn"]);
    assert_eq!(layout(&system, Route::Shouqianba).await, ["S1", "S1/T1"]);
    assert_eq!(summarize(&till.refund("A", "R1", 1000).await), "REFUND_SUCCESS SUCCESS REFUNDED");
}
