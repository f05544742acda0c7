//! The books under change: replaced accounts, other releases, and manual actions by staff.

mod accounts;
mod findings;
mod outside_refunds;
mod refunds;
mod releases;
mod stale_settings;
mod wallets;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use feiqian_shared::merchants::MerchantsConfig;
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use crate::app::client::{self as app, DEMO};
use crate::harness::{Reply, System};
use crate::ops::Operator;
use crate::wallet::client::Wallet;

/// 2026-01-27 14:00 in Beijing.
const START: Timestamp = Timestamp::from_secs(1_769_493_600);
const HOUR_SECS: u64 = 3600;
const DAY_SECS: u64 = 24 * HOUR_SECS;

async fn start() -> System {
    System::setup().starting_at(START).start().await
}

/// Stores the merchants again, edited as JSON.
pub(crate) async fn apply(system: &System, edit: impl FnOnce(&mut Value)) {
    let merchants = system.gateway().merchants();
    let mut config = json!(merchants.config().await.unwrap());
    edit(&mut config);
    merchants.apply(&serde_json::from_value::<MerchantsConfig>(config).unwrap()).await.unwrap();
}

/// Gives `demo` the account that the sandbox has for `name`.
pub(crate) async fn replace_account(system: &System, channel: &str, name: &str) {
    let given = system.inspect(&format!("credentials?merchant={name}")).await;
    apply(system, |config| {
        let account = config["merchants"]["demo"][channel].as_object_mut().unwrap();
        for (setting, value) in account.iter_mut().filter(|(_, value)| !value.is_null()) {
            *value = given[channel].get(setting).unwrap_or(value).clone();
        }
    })
    .await;
}

/// An order of `demo`, with its operator's views and actions.
pub(crate) struct TestOrder<'a> {
    system: &'a System,
    pub(crate) id: String,
}

impl<'a> TestOrder<'a> {
    pub(crate) fn new(system: &'a System, id: &Value) -> TestOrder<'a> {
        TestOrder { system, id: id.as_str().unwrap().replace('-', "") }
    }

    /// An unpaid app order of 1,000 fen, and its payment handle.
    async fn unpaid(system: &'a System, channel: &str) -> (TestOrder<'a>, String) {
        let pay_type = if channel == "wechat" { "WechatSDK" } else { "AlipaySDK" };
        let number = format!("N{}", fastrand::u32(..));
        let order = DEMO.order(&number, pay_type, 1000, json!({}));
        let handle = app::handle(&app::data(&DEMO.dopay(system, &order).await));
        let found = app::data(&DEMO.query(system, &number).await);
        (TestOrder::new(system, &found["unionOrderID"]), handle)
    }

    pub(crate) async fn paid(system: &'a System, channel: &str) -> TestOrder<'a> {
        let (test_order, handle) = TestOrder::unpaid(system, channel).await;
        system.pay(handle).await;
        test_order
    }

    /// A wallet's recharge of 1,000 fen at Alipay.
    pub(crate) async fn recharge(system: &'a System) -> TestOrder<'a> {
        let wallet = Wallet::demo(system);
        let id = wallet.create("recharge", 0).await;
        system.pay(wallet.start_paying(&id, "ALIPAY", 1000).await).await;
        TestOrder::new(system, &id)
    }

    pub(crate) async fn read(&self) -> Value {
        Operator::demo(self.system).order(&self.id).await
    }

    pub(crate) async fn act(&self, action: &str, body: Value) -> Reply {
        Operator::demo(self.system).post(&format!("orders/{}/{action}", self.id), body).await
    }

    pub(crate) async fn refund(&self, key: &str, amount: u64) -> Value {
        self.act("refund", json!({ "key": key, "amount": amount })).await.ok()
    }

    pub(crate) async fn trade_number(&self) -> Value {
        self.read().await["order"]["trade_number"].take()
    }

    /// Refunds as staff would on the channel's website. `more` has further fields for the `refund`
    /// control.
    pub(crate) async fn refund_at_channel(&self, amount: u64, mut more: Value) {
        (more["handle"], more["amount"]) = (self.trade_number().await, json!(amount));
        self.system.control("refund", more).await.ok();
    }

    /// Each refund as `amount state`, with `outside` behind one made at the channel.
    pub(crate) async fn refunds(&self) -> Vec<String> {
        let order = self.read().await;
        let summarize = |it: &Value| {
            let place = if it["made_at_channel"] == true { " outside" } else { "" };
            format!("{} {}{place}", it["amount"], it["state"].as_str().unwrap())
        };
        order["refunds"].as_array().unwrap().iter().map(summarize).collect()
    }

    /// Rewrites the stored order's JSON.
    async fn edit(&self, edit: impl FnOnce(&mut Value)) {
        edit_item(self.system, &format!("ORDER#{}", self.id), "ORDER", edit).await;
    }

    /// Removes the attempts' accounts, which the first release did not store.
    async fn forget_accounts(&self) {
        self.edit(|order| {
            for attempt in order["attempts"].as_array_mut().unwrap() {
                attempt["trade"].as_object_mut().unwrap().remove("account").unwrap();
            }
        })
        .await;
    }
}

type Item = std::collections::HashMap<String, AttributeValue>;

async fn item(system: &System, pk: &str, sk: &str) -> Item {
    let is_it = |item: &Item| [pk, sk] == ["pk", "sk"].map(|name| item[name].as_s().unwrap());
    system.items().await.into_iter().find(is_it).unwrap()
}

fn data(item: &Item) -> Value {
    serde_json::from_str(item["data"].as_s().unwrap()).unwrap()
}

async fn put(system: &System, item: Item) {
    let put = system.dynamodb().put_item().table_name(Variables::TABLE).set_item(Some(item));
    put.send().await.unwrap();
}

async fn edit_item(system: &System, pk: &str, sk: &str, edit: impl FnOnce(&mut Value)) {
    let mut item = item(system, pk, sk).await;
    let mut json = data(&item);
    edit(&mut json);
    item.insert("data".into(), AttributeValue::S(json.to_string()));
    put(system, item).await;
}

/// One of the lists of what needs attention.
pub(crate) async fn attention_list(system: &System, list: &str) -> Vec<Value> {
    let mut lists = Operator::demo(system).get("attention").await.ok();
    serde_json::from_value(lists[list].take()).unwrap()
}

async fn incidents(system: &System) -> Vec<String> {
    let open = attention_list(system, "incidents").await;
    open.iter().map(|incident| app::text(&incident["detail"])).collect()
}

/// Checks that the audit is clean, the channels agree with the orders, and `incident_count`
/// incidents are open.
async fn check_books(system: &System, incident_count: usize) {
    crate::proofs::check_books(system).await;
    let incidents = incidents(system).await;
    assert_eq!(incidents.len(), incident_count, "{incidents:?}");
    let differences = Operator::demo(system).get("differences").await.ok();
    assert_eq!(differences["differences"], json!([]), "{differences}");
}
