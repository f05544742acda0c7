//! Terminals' keys at Shouqianba, and the daily check-in.

use feiqian_shared::merchants::MerchantSettings;
use feiqian_shared::model::{ChannelId, MerchantId};
use feiqian_shared::secret::Secret;
use feiqian_shared::signing::md5_hex;
use futures_util::future::join_all;
use serde_json::json;

use super::till::{Route, Till, Wallet};
use super::{PAID, advance_until_done, data, net_paid_fen, outside_calls, summarize};
use crate::harness::{Fault, Rule, System};

const DAY_SECS: u64 = 86_400;
const CHECK_IN: &str = "/terminal/checkin";

/// A terminal that is `days` old. It has no sales, because reconciling them would check it in.
async fn idle_terminal(days: u64) -> (System, Till) {
    let reveal = |merchant: &mut MerchantSettings| {
        merchant.pos.as_mut().unwrap().reveal_terminal_keys = true;
    };
    let system = System::setup().merchant("demo", reveal).start().await;
    let till = Till::new(&system, Route::Shouqianba);
    till.query("A").await;
    system.advance(days * DAY_SECS).await;
    system.tap.take();
    (system, till)
}

async fn sell(till: &Till, number: &str) -> String {
    summarize(&till.pay(number, &Wallet::Wechat.barcode("00")).await)
}

fn check_ins(system: &System) -> usize {
    outside_calls(system).iter().filter(|path| *path == CHECK_IN).count()
}

#[tokio::test]
async fn twenty_first_sales_of_a_day_share_one_check_in() {
    let (system, till) = idle_terminal(3).await;
    let sales = (0..20).map(async |n: u32| sell(&till, &n.to_string()).await);
    assert_eq!(join_all(sales).await, [PAID; 20]);
    assert_eq!(check_ins(&system), 1);
}

#[tokio::test]
async fn a_check_in_whose_reply_is_lost_does_not_stop_the_till() {
    // If the new key cannot be looked up either, the lapsed key is rejected and the terminal checks
    // in again.
    for (lost_lookups, expected_check_ins) in [(0, 1), (1, 2)] {
        let (system, till) = idle_terminal(3).await;
        system.fault("shouqianba", "checkin", "lose_reply", 1).await;
        system.fault("shouqianba", "terminal", "lose_request", lost_lookups).await;
        assert_eq!(sell(&till, "A").await, PAID);
        assert_eq!(check_ins(&system), expected_check_ins);
    }
}

#[tokio::test]
async fn while_check_ins_fail_sales_go_on_until_the_old_key_lapses() {
    let (system, till) = idle_terminal(1).await;
    system.fault("shouqianba", "checkin", "system_error", 1000).await;
    assert_eq!([sell(&till, "B").await, sell(&till, "C").await], [PAID, PAID]);
    assert_eq!(check_ins(&system), 1);

    system.advance(2 * DAY_SECS).await;
    assert_eq!(sell(&till, "D").await, "PAY_FAIL TRADE_FAILED FAIL_CANCELED PAY_CANCELED");
    system.fault("shouqianba", "checkin", "system_error", 0).await;
    assert_eq!((sell(&till, "D").await.as_str(), net_paid_fen(&system).await), (PAID, 3000));
}

#[tokio::test]
async fn a_check_in_whose_holder_died_is_taken_over() {
    let (system, till) = idle_terminal(3).await;
    // The lease is written and Shouqianba issues a key, which is never stored.
    system.tap.add(Rule::new("PutItem", Fault::Deny).by("pos.pay").after(1));
    assert_eq!(sell(&till, "B").await, "500 UNKNOWN_SYSTEM_ERROR");
    let next = advance_until_done(&system, till.pay("B", &Wallet::Wechat.barcode("00"))).await;
    assert_eq!((summarize(&next).as_str(), check_ins(&system)), (PAID, 2));
}

#[tokio::test]
async fn a_key_that_another_system_replaced_is_fetched() {
    let (system, till) = idle_terminal(0).await;
    assert_eq!(sell(&till, "A").await, PAID);
    let terminal = till.call("terminal/get", json!({ "client_sn": "T1" })).await;
    let [sn, first_key] =
        ["sn", "current_secret"].map(|name| data(&terminal)[name].as_str().unwrap());
    assert!(!format!("{:?}", system.items().await).contains(first_key));

    let mut key = first_key.to_owned();
    for _ in 0..2 {
        let body = json!({ "terminal_sn": sn, "device_id": "elsewhere" }).to_string();
        let signature = format!("{sn} {}", md5_hex(format!("{body}{key}")));
        let request = system.post(&format!("{}{CHECK_IN}", system.sandbox_url));
        let reply =
            request.header("authorization", &signature).body("application/json", body).await;
        key = reply.ok()["biz_response"]["terminal_key"].as_str().unwrap().to_owned();
    }
    assert_eq!(summarize(&till.refund("A", "R1", 1000).await), "REFUND_SUCCESS SUCCESS REFUNDED");
    let terminal = till.call("terminal/get", json!({ "client_sn": "T1" })).await;
    assert_eq!(data(&terminal)["current_secret"], key);
}

#[tokio::test]
async fn a_wrong_vendor_key_fails_the_check_of_credentials() {
    let set_wrong_key = |merchant: &mut MerchantSettings| {
        merchant.shouqianba.as_mut().unwrap().vendor_key = Secret::new("wrong");
    };
    for (setup, is_good) in
        [(System::setup(), true), (System::setup().merchant("demo", set_wrong_key), false)]
    {
        let system = setup.start().await;
        let demo = system.gateway().merchants().get(&MerchantId::parse("demo").unwrap()).await;
        assert_eq!(demo.unwrap().check_credentials(ChannelId::Shouqianba).await.is_ok(), is_good);
    }
}
