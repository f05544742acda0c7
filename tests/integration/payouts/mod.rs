//! Payouts, through the v1 API and the operators' routes.

mod books;
mod controls;
mod faults;
mod input;
mod names;
mod paying;
mod withdrawals;

use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use crate::harness::{Call, Reply, System};
use crate::ops::Operator;
use crate::v1::client::{V1, id};
use crate::wallet::client::with;

/// 2026-01-27 14:00 in Beijing.
const START: Timestamp = Timestamp::from_secs(1_769_493_600);
const HOUR_SECS: u64 = 3600;
const DAY_SECS: u64 = 24 * HOUR_SECS;
pub(crate) const WECHAT: &str = "wechat_pay:oUpF8uMuAJO_M2pxb1Q9zNjWeS6o";
pub(crate) const ALIPAY: &str = "alipay:2088102100000001";
/// Each channel's name in the sandbox, and a payee there.
const BOTH: [(&str, &str); 2] = [("wechat", WECHAT), ("alipay", ALIPAY)];

pub(crate) fn fields(reference: &str, destination: &str, amount: u64) -> Value {
    json!({ "reference": reference, "destination": destination, "amount": amount, "currency": "cny" })
}

pub(crate) fn to_alipay(api: &V1, reference: &str, amount: u64) -> Call {
    api.post("payouts", &fields(reference, ALIPAY, amount))
}

/// A system in which `demo` pays out, and its server.
struct Payer {
    system: System,
    api: V1,
}

impl Payer {
    async fn start() -> Payer {
        let system = System::setup().with_payouts().starting_at(START).start().await;
        Payer { api: V1::demo(&system), system }
    }

    fn request(&self, reference: &str, destination: &str, amount: u64, more: Value) -> Call {
        self.api.post("payouts", &with(fields(reference, destination, amount), more))
    }

    /// Makes a payout, and gives it as it is once the work that is due has been done.
    async fn pay(&self, reference: &str, destination: &str, amount: u64) -> Value {
        self.after(0, &self.request(reference, destination, amount, json!({})).await.ok()).await
    }

    async fn after(&self, secs: u64, payout: &Value) -> Value {
        self.system.advance(secs).await;
        self.api.again(payout).await
    }

    async fn status_after(&self, secs: u64, payout: &Value) -> Value {
        self.after(secs, payout).await["status"].take()
    }

    /// The payee confirms, if the payout is WeChat's.
    async fn confirm(&self, payout: &Value) {
        if payout["destination"] == WECHAT {
            self.system.control("confirm", json!({ "number": payout["number"] })).await.ok();
        }
    }

    /// The channels' own payouts, each as `amount state`.
    async fn at_channels(&self) -> Vec<String> {
        let rows = self.system.inspect("payouts").await;
        let describe = |it: &Value| format!("{} {}", it["amount"], it["state"].as_str().unwrap());
        rows.as_array().unwrap().iter().map(describe).collect()
    }

    fn operator(&self) -> Operator<'_> {
        Operator::demo(&self.system)
    }

    async fn act(&self, payout: &Value, action: &str, body: Value) -> Reply {
        self.operator().post(&format!("payouts/{}/{action}", id(payout)), body).await
    }

    async fn switch(&self, on: bool) {
        let switches =
            self.operator().post("switches", json!({ "switch": "payouts", "on": on })).await;
        assert_eq!(switches.ok()["payouts"], on);
    }

    async fn set(&self, setting: &str, value: Value) {
        crate::changes::apply(&self.system, |it| {
            it["merchants"]["demo"]["payouts"][setting] = value
        })
        .await;
    }

    /// One field of each payout that needs attention.
    async fn attention(&self, field: &str) -> Vec<Value> {
        let payouts = crate::changes::attention_list(&self.system, "payouts").await;
        payouts.iter().map(|payout| payout[field].clone()).collect()
    }

    /// The audit is clean, and so many incidents are open.
    async fn check_books(&self, incident_count: usize) {
        assert_eq!(self.operator().get("audit").await.ok()["violations"], json!([]));
        let incidents = crate::changes::attention_list(&self.system, "incidents").await;
        assert_eq!(incidents.len(), incident_count, "{incidents:?}");
    }
}
