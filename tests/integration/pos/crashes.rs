//! Held barcode payments that never get their reply.

use feiqian_shared::model::{Details, OrderId};
use serde_json::json;
use tempfile::TempDir;
use tokio::task::JoinSet;

use super::till::{Route, Till, Wallet, sale, with};
use super::{net_paid_fen, on_both_routes, summarize};
use crate::harness::{Client, Fault, Process, Reply, Rule, System};

/// Starts a payment, and returns once the channel has it. Dropping the result hangs up.
async fn start_paying(
    client: &Client,
    till: &Till,
    number: &str,
    barcode: String,
) -> JoinSet<reqwest::Result<Reply>> {
    let trade_count = client.trades().await.len();
    let body = with(sale(number), json!({ "dynamic_id": barcode }));
    let mut request = JoinSet::new();
    request.spawn(till.request("pay", &body).try_send());
    while client.trades().await.len() == trade_count {
        assert!(request.try_join_next().is_none(), "the payment was not held");
    }
    request
}

#[tokio::test]
async fn after_a_kill_during_the_hold_the_sale_ends_as_the_channel_has_it() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path()).await;
    let (mut requests, mut expected) = (Vec::new(), Vec::new());
    for route in Route::BOTH {
        for wallet in Wallet::BOTH {
            for (confirms, state) in [(true, "SUCCESS PAID"), (false, "FAIL_CANCELED PAY_CANCELED")]
            {
                let (till, number) = (Till::new(&process, route), format!("{wallet:?}{confirms}"));
                requests.push(start_paying(&process, &till, &number, wallet.barcode("04")).await);
                expected.push((route, number, confirms, state));
            }
        }
    }
    process.kill().await;

    let process = Process::start(folder.path()).await;
    for (trade, (_, _, confirms, _)) in process.trades().await.iter().zip(&expected) {
        if *confirms {
            process.pay_with(&trade["out_trade_no"], json!({ "callbacks": 0 })).await;
        }
    }
    process.advance(180).await;
    // The books come first, since a query would do the settling itself.
    let trades = process.trades().await;
    for (trade, (route, number, confirms, state)) in trades.iter().zip(expected) {
        assert_eq!(trade["state"], if confirms { "paid" } else { "closed" });
        let reply = Till::new(&process, route).query(&number).await;
        assert_eq!(summarize(&reply), format!("SUCCESS {state}"), "{route:?} {number}");
    }
    assert_eq!((trades.len(), net_paid_fen(&process).await), (8, 4000));
}

#[tokio::test]
async fn a_sale_is_reversed_even_if_the_till_hangs_up() {
    on_both_routes(async |system, till| {
        drop(start_paying(system, till, "A", Wallet::Wechat.barcode("04")).await);
        system.advance(60).await;
        assert_eq!(system.trades().await[0]["state"], "closed");
        assert_eq!(summarize(&till.query("A").await), "SUCCESS FAIL_CANCELED PAY_CANCELED");
    })
    .await;
}

/// Bumps the revision of the order that was written last, without a change that a till could see.
async fn touch_the_order(system: &System) {
    let traffic = system.tap.take();
    let key = traffic.iter().rev().find_map(|call| call.request["Item"]["pk"]["S"].as_str());
    let id = OrderId::parse(key.unwrap().trim_start_matches("ORDER#")).unwrap();
    let order = system.gateway().any_order(&id).await.unwrap().unwrap();
    let merchant = order.merchant.clone();
    system.gateway().orders(&merchant).amend(order, |_| Details::new(&1)).await.unwrap();
}

#[tokio::test]
async fn a_sale_whose_write_reply_was_lost_is_charged_once_or_stays_revoked() {
    for (is_revoked, result, fen) in [(true, "PAY_FAIL", 0), (false, "PAY_SUCCESS", 1000)] {
        on_both_routes(async |system, till| {
            till.pay("known-terminal", &Wallet::Alipay.barcode("01")).await;
            // The write's first try takes effect but its reply is lost, and its retry finds the
            // order changed.
            for fault in [Fault::LoseReply, Fault::HoldReply] {
                system.tap.add(Rule::new("PutItem", fault).by("pos.pay"));
            }
            let change_the_order = async {
                if is_revoked {
                    assert!(summarize(&till.revoke("A").await).starts_with("CANCEL_ABORT_SUCCESS"));
                } else {
                    touch_the_order(system).await;
                }
            };
            let barcode = Wallet::Alipay.barcode("00");
            let (reply, ()) = tokio::join!(
                till.pay("A", &barcode),
                system.tap.run_before_reply(change_the_order)
            );
            assert_eq!(reply["biz_response"]["result_code"], result);
            assert_eq!(net_paid_fen(system).await, fen);
        })
        .await;
    }
}
