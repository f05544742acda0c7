//! Four days of `demo`'s business, which leave every kind of record and of pending job.

use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::{DAY_SECS, ops_get, ops_post, text};
use crate::app::client::{self as app, DEMO};
use crate::harness::{Merchant, System};
use crate::kiosk::device::Device;
use crate::pos::till::{self, Route, Till};
use crate::shop::client::Shop;
use crate::v1::client::V1;
use crate::wallet::client::{self as wallet, ACKNOWLEDGEMENT, Wallet};

/// 2026-01-27 14:00 in Beijing, when the daily reconciliation is over.
pub(super) const START: Timestamp = Timestamp::from_secs(1_769_493_600);
/// The last whole day.
pub(super) const YESTERDAY: &str = "2026-01-30";

/// The identifiers that the gateway chose. Those that callers choose are literals where they are
/// used.
pub(super) struct Records {
    /// Acknowledges the wallet API's notifications and not the app's.
    _server: Merchant,
    pub(super) unpaid_kiosk_order: Value,
    /// The refund's query id, for the app's order `REFUNDED`.
    pub(super) app_refund: String,
    pub(super) recharge: String,
    /// Unpaid, and with a `return_url` too long for Alipay.
    pub(super) wallet_order: String,
    pub(super) unpaid_shop_order: String,
    /// Has the delayed refund `R1`.
    pub(super) paid_shop_order: String,
    pub(super) delayed_refund: String,
    pub(super) incident: Value,
    pub(super) difference: String,
    pub(super) v1: V1Records,
}

/// The ids of orders, and of two other objects.
pub(super) struct V1Records {
    pub(super) session: String,
    pub(super) unpaid_intent: String,
    /// Shows a QR code.
    pub(super) scanned_intent: String,
    pub(super) paid_intent: String,
    pub(super) delayed_refund: String,
    pub(super) event: String,
    /// Two payouts that wait for approval.
    pub(super) payouts: [String; 2],
}

impl V1Records {
    pub(super) async fn make(system: &System) -> V1Records {
        let api = V1::demo(system);
        let order = |object: &Value| text(&object["id"])[3..].to_owned();
        let paid = api.paid_intent().await;
        let large = async |reference| {
            let fields = crate::payouts::fields(reference, crate::payouts::WECHAT, 100_001);
            order(&api.post("payouts", &fields).await.ok())
        };
        V1Records {
            session: order(&api.session(json!({})).await),
            unpaid_intent: order(&api.intent(json!({})).await.ok()),
            scanned_intent: order(&api.confirmed("wechat_pay", json!({})).await.ok()),
            paid_intent: order(&paid),
            delayed_refund: text(
                &api.refund(&paid, json!({ "amount": 100, "delay_seconds": DAY_SECS })).await.ok()
                    ["id"],
            ),
            event: text(&api.get("events").await["data"][0]["id"]),
            payouts: [large("LARGE-1").await, large("LARGE-2").await],
        }
    }
}

impl Records {
    /// The system must have started at [`START`], with payouts.
    pub(super) async fn make(system: &System) -> Records {
        let server = system.merchant_server(ACKNOWLEDGEMENT).await;
        let notifying = json!({ "asyncUrl": format!("{}/app", server.url) });
        pay_in_app(system, "PARKED", "WechatSDK", notifying.clone()).await;
        pay_in_app(system, "REFUNDED", "AlipaySDK", json!({})).await;
        let app_refund = app::data(&DEMO.refund(system, "REFUNDED", "R1", 30).await);
        let wallet = Wallet::demo(system).notifying(&format!("{}/wallet", server.url));
        let recharge = text(&wallet.recharge(1000).await);
        wallet.create("consume", 300).await;
        system.advance(4 * DAY_SECS).await;

        let difference = reconcile_a_wrong_bill(system).await;
        ops_get(system, "demo", "overview").await;
        let till = Till::new(system, Route::Shouqianba);
        for number in ["P1", "P2"] {
            till.pay(number, &till::Wallet::Wechat.barcode("00")).await;
        }
        pay_in_app(system, "PENDING", "WechatSDK", notifying).await;
        let web = json!({ "cancelUrl": format!("{}/cart", server.url), "expireOutTime": 120 });
        assert_eq!(
            DEMO.web_dopay(system, &DEMO.order("WEB", "AlipayH5", 100, web)).await.status,
            302
        );

        let far = json!({ "return_url": format!("{}/{}", server.url, "back".repeat(64)) });
        let unpaid = wallet::with(wallet.order("recharge", 0), far);
        let wallet_order = text(&wallet.done("create_order", unpaid).await["order_id"]);

        let shop = Shop::demo(system);
        let paid_shop_order = shop.paid_order("7", "10").await;
        let delayed_refund = shop.refund(&paid_shop_order, "R1", Some(2000)).await;
        let name = json!({ "payChannel": 20, "payChannelName": "绿色钱包" });
        shop.crm_post("editPayChannel.do", name).await.ok();

        let unpaid_kiosk_order = Device::demo(system).order("UNPAID").await;
        let wrong_amount = json!({ "tamper": { "amount": 1 }, "charge": false });
        system.pay_with(&unpaid_kiosk_order["codeUrl"], wrong_amount).await;
        system.advance(301).await;
        Records {
            incident: ops_get(system, "demo", "attention").await["incidents"][0].take(),
            unpaid_shop_order: shop.order("7").await,
            app_refund: text(&app_refund["reslutQueryId"]),
            delayed_refund: text(&delayed_refund["refundOrderNo"]),
            v1: V1Records::make(system).await,
            _server: server,
            unpaid_kiosk_order,
            recharge,
            wallet_order,
            paid_shop_order,
            difference,
        }
    }
}

/// Places and pays an app order of 100 fen.
pub(super) async fn pay_in_app(system: &System, number: &str, pay_type: &str, more: Value) {
    let launched = app::data(&DEMO.dopay(system, &DEMO.order(number, pay_type, 100, more)).await);
    system.pay(app::handle(&launched)).await;
}

/// A page of a bill, with a payment that the gateway does not know.
pub(super) fn bill_page() -> Value {
    let row = json!({ "kind": "payment", "number": "STRAY", "amount": 1000, "fee": 6 });
    json!({ "sha1": "1".repeat(40), "page": 0, "rows": [row] })
}

/// Returns the id of the difference.
async fn reconcile_a_wrong_bill(system: &System) -> String {
    let stored = ops_post(system, "bills", bill_page()).await;
    let bill = json!({ "sha1": stored["sha1"], "page_count": 1 });
    let run = json!({ "date": YESTERDAY, "channel": "wechat", "bill": bill });
    text(&ops_post(system, "reconcile", run).await["differences"][0]["id"])
}
