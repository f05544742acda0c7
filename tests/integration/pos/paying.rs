//! Barcode payments and the hold.

use futures_util::future::join_all;
use serde_json::json;

use super::till::{Route, Till, Wallet, sale, with};
use super::{PAID, TIMED_OUT, advance_until_done, data, net_paid_fen, on_both_routes, summarize};
use crate::harness::{Fault, Rule, System};

#[tokio::test]
async fn each_barcode_outcome_gives_its_documented_codes() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            for (ending, expected, fen) in [
                ("00", PAID, 1000),
                ("01", "PAY_FAIL INSUFFICIENT_FUND FAIL_CANCELED PAY_CANCELED", 0),
                ("02", "PAY_FAIL EXPIRED_BARCODE FAIL_CANCELED PAY_CANCELED", 0),
                ("03", PAID, 1000),
                ("04", TIMED_OUT, 0),
                ("05", PAID, 1000),
            ] {
                let (number, before) = (format!("{wallet:?}{ending}"), net_paid_fen(system).await);
                let reply =
                    advance_until_done(system, till.pay(&number, &wallet.barcode(ending))).await;
                assert_eq!(summarize(&reply), expected, "{number}");
                assert_eq!(data(&reply)["payway"], wallet.payway());
                assert_eq!(data(&till.query(&number).await), data(&reply));
                assert_eq!(net_paid_fen(system).await - before, fen, "{number}");
            }
        }
        assert!(system.trades().await.iter().all(|trade| trade["state"] != "waiting"));
    })
    .await;
}

#[tokio::test]
async fn a_payment_shows_every_documented_field_and_no_number_of_ours_at_the_channel() {
    on_both_routes(async |system, till| {
        let (subject, operator) = ("茶🍵".repeat(32), "张".repeat(32));
        let fields = json!({
            "dynamic_id": Wallet::Alipay.barcode("00"), "total_amount": 1000, "payway": "0",
            "subject": subject, "operator": operator, "description": "茶".repeat(256),
            "longitude": "121.615459404", "latitude": "31.4056441552", "device_id": "d".repeat(32),
            "extended": { "goods_tag": "beijing", "n": 1 }, "reflect": "{ \"tips\": \"200\" }",
        });
        let number = "N".repeat(32);
        let reply = till.call("pay", with(sale(&number), fields)).await;
        let (paid, trade) = (data(&reply), &system.trades().await[0]);
        let store = till.call("store/get", json!({ "client_sn": "S1" })).await;
        let expected = json!({
            "client_sn": number, "status": "SUCCESS",
            "order_status": "PAID", "payway": "1", "sub_payway": "1", "total_amount": "1000",
            "net_amount": "1000", "subject": subject, "operator": operator,
            "reflect": "{ \"tips\": \"200\" }", "store_sn": data(&store)["sn"],
        });
        assert_eq!(&with(paid.clone(), expected), paid, "{reply}");
        for (name, digits) in [("sn", 16), ("finish_time", 13), ("channel_finish_time", 13)] {
            assert_eq!(paid[name].as_str().unwrap().len(), digits, "{name}");
        }
        assert!(paid["payer_uid"].is_string() && paid["payer_login"].is_string(), "{paid}");
        // The sandbox records a trade at Shouqianba under Shouqianba's number, not the wallet's.
        assert_ne!(paid["trade_no"], "");
        assert_eq!(paid["trade_no"] == trade["transaction_id"], till.route == Route::Direct);
        assert!(!reply.to_string().contains(trade["out_trade_no"].as_str().unwrap()));
    })
    .await;
}

#[tokio::test]
async fn a_barcode_of_no_wallet_or_of_the_wrong_one_is_invalid() {
    on_both_routes(async |system, till| {
        for fields in [
            json!({ "dynamic_id": "990000000000000000" }),
            json!({ "dynamic_id": "条码" }),
            json!({ "dynamic_id": Wallet::Wechat.barcode("00"), "payway": "1" }),
            json!({ "dynamic_id": Wallet::Alipay.barcode("00"), "payway": "3" }),
        ] {
            let reply = till.call("pay", with(sale("A"), fields.clone())).await;
            assert_eq!(
                summarize(&reply),
                "PAY_FAIL INVALID_BARCODE FAIL_CANCELED PAY_CANCELED",
                "{fields}"
            );
        }
        let jd = json!({ "dynamic_id": "180000000000000000", "payway": "5" });
        let reply = till.call("pay", with(sale("A"), jd)).await;
        assert!(summarize(&reply).starts_with("PAY_FAIL UNEXPECTED_PROVIDER_ERROR"), "{reply}");
        assert_eq!(net_paid_fen(system).await, 0);
    })
    .await;
}

#[tokio::test]
async fn a_wallet_without_an_account_fails_like_one_that_is_unknown() {
    let system = System::setup().merchant("other", |other| other.alipay = None).start().await;
    let till = Till::new(&system, Route::Direct);
    let paid = till.pay("A", &Wallet::Alipay.barcode("00")).await;
    assert_eq!(summarize(&paid), "PAY_FAIL UNEXPECTED_PROVIDER_ERROR");
    let opened = till.precreate("A", Wallet::Alipay).await;
    assert_eq!(summarize(&opened), "PRECREATE_FAIL UNEXPECTED_PROVIDER_ERROR");
}

#[tokio::test]
async fn a_failed_attempt_can_be_followed_by_another_and_a_paid_one_cannot() {
    on_both_routes(async |system, till| {
        let declined = till.pay("A", &Wallet::Wechat.barcode("01")).await;
        let dearer = json!({ "dynamic_id": Wallet::Wechat.barcode("00"), "total_amount": "1001" });
        assert_eq!(
            summarize(&till.call("pay", with(sale("A"), dearer)).await),
            "FAIL CLIENT_SN_CONFLICT"
        );
        advance_until_done(system, till.pay("A", &Wallet::Wechat.barcode("04"))).await;
        let paid = till.pay("A", &Wallet::Alipay.barcode("00")).await;
        assert_eq!((summarize(&paid).as_str(), &data(&paid)["sn"]), (PAID, &data(&declined)["sn"]));

        let again = till.pay("A", &Wallet::Wechat.barcode("00")).await;
        for refused in [again, till.precreate("A", Wallet::Wechat).await] {
            assert_eq!(summarize(&refused), "FAIL TRADE_HAS_SUCCESS SUCCESS PAID");
            assert_eq!(data(&refused), data(&paid));
        }
        assert_eq!((system.trades().await.len(), net_paid_fen(system).await), (3, 1000));
    })
    .await;
}

#[tokio::test]
async fn ten_simultaneous_attempts_charge_once() {
    on_both_routes(async |system, till| {
        let barcodes: Vec<String> = (0..10).map(|n| Wallet::BOTH[n % 2].barcode("00")).collect();
        let replies = join_all(barcodes.iter().map(|barcode| till.pay("A", barcode))).await;
        let count = |expected| replies.iter().filter(|reply| summarize(reply) == expected).count();
        assert_eq!((count(PAID), count("FAIL TRADE_HAS_SUCCESS SUCCESS PAID")), (1, 9));
        assert_eq!((system.trades().await.len(), net_paid_fen(system).await), (1, 1000));
    })
    .await;
}

#[tokio::test]
async fn a_query_and_a_repeat_join_the_hold() {
    on_both_routes(async |system, till| {
        let barcode = Wallet::Wechat.barcode("04");
        let later = async {
            system.until_held(1).await;
            tokio::join!(till.query("A"), till.pay("A", &barcode), async {
                system.until_held(3).await;
                system.pay(&system.trades().await[0]["out_trade_no"]).await;
                system.advance(3).await;
            })
        };
        let (first, (query, repeat, ())) = tokio::join!(till.pay("A", &barcode), later);
        assert_eq!([summarize(&first), summarize(&repeat)], [PAID, PAID]);
        assert_eq!(summarize(&query), "SUCCESS SUCCESS PAID");
        assert_eq!(system.trades().await.len(), 1);
    })
    .await;
}

#[tokio::test]
async fn the_hold_lasts_45_seconds() {
    on_both_routes(async |system, till| {
        let reply = advance_until_done(system, till.pay("A", &Wallet::Alipay.barcode("04"))).await;
        let millis = |name: &str| data(&reply)[name].as_str().unwrap().parse::<u64>().unwrap();
        assert!(millis("finish_time") - millis("ctime") >= 45_000);
        assert_eq!(system.trades().await[0]["state"], "closed");
    })
    .await;
}

#[tokio::test]
async fn a_charge_that_never_arrived_fails_and_can_be_made_again() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            let (number, barcode) = (format!("{wallet:?}"), wallet.barcode("00"));
            system.fault(till.route.channel(wallet), "create", "lose_request", 1).await;
            assert_eq!(
                summarize(&advance_until_done(system, till.pay(&number, &barcode)).await),
                TIMED_OUT
            );
            assert_eq!(summarize(&till.pay(&number, &barcode).await), PAID);
        }
        system.advance(600).await;
        assert_eq!(net_paid_fen(system).await, 2000);
    })
    .await;
}

#[tokio::test]
async fn a_sale_whose_reversal_is_unclear_is_reported_so_and_never_kept() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            let (number, channel) = (format!("{wallet:?}"), till.route.channel(wallet));
            let cut_off = async |times| {
                system.fault(channel, "query", "lose_request", times).await;
                system.fault(channel, "close", "lose_request", times).await;
            };
            cut_off(1000).await;
            system.tap.add(Rule::new("GetItem", Fault::Deny).by("webhooks.alipay").always());
            let reply = advance_until_done(system, till.pay(&number, &wallet.barcode("05"))).await;
            assert_eq!(summarize(&reply), "PAY_FAIL_ERROR TRADE_TIMEOUT FAIL_ERROR PAY_ERROR");
            assert_eq!(net_paid_fen(system).await, 1000);
            let next = till.pay(&number, &wallet.barcode("00")).await;
            assert_eq!(summarize(&next), "FAIL CLIENT_SN_CONFLICT");

            cut_off(0).await;
            system.tap.clear_rules();
            system.advance(600).await;
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS FAIL_CANCELED PAY_CANCELED");
            assert_eq!(net_paid_fen(system).await, 0);
        }
    })
    .await;
}

#[tokio::test]
async fn an_order_is_found_by_sn_first_and_only_by_its_merchant() {
    on_both_routes(async |system, till| {
        let first = till.pay("A", &Wallet::Wechat.barcode("00")).await;
        till.pay("B", &Wallet::Wechat.barcode("00")).await;
        let sn = &data(&first)["sn"];
        let both = json!({ "sn": sn, "client_sn": "B" });
        assert_eq!(data(&till.transact("query", both.clone()).await), data(&first));

        let other_route = Route::BOTH.into_iter().find(|route| *route != till.route);
        let stranger = Till::new(system, other_route.unwrap());
        for missing in [
            till.transact("query", json!({ "sn": "7894259244061958", "client_sn": "B" })).await,
            till.transact("query", json!({ "sn": "x" })).await,
            till.query("C").await,
            stranger.transact("revoke", both.clone()).await,
            stranger.refund("A", "R1", 1).await,
        ] {
            assert_eq!(summarize(&missing), "FAIL UPAY_ORDER_NOT_EXISTS");
        }
        assert_eq!(data(&till.transact("revoke", both).await)["client_sn"], "A");
    })
    .await;
}
