//! `kill -9` of the real `feiqian dev`, again and again, under load on every API.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use feiqian_shared::world::SystemClock;
use futures_util::future::join_all;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::sync::watch;

use super::{DAY_SECS, check_books, orders, text};
use crate::app::client::{self as app, DEMO};
use crate::harness::{Client, Merchant, Process};
use crate::kiosk::device::Device;
use crate::pos::till::{self, Route, Till};
use crate::shop::client::Shop;
use crate::v1::client::V1;
use crate::wallet::client::{ACKNOWLEDGEMENT, Wallet};

const KILLS: u64 = 20;
const CALLERS: usize = 7;
const REFUND_FEN: u64 = 30;

/// What the gateway has acknowledged of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Acknowledgement {
    Placed,
    Paid,
    Refunding,
    Consumed,
}

/// The order is named by its id or by the caller's number.
type Acknowledgements = Vec<(String, Acknowledgement)>;

#[tokio::test]
async fn twenty_kills_under_load_lose_nothing_that_was_acknowledged() {
    let data = TempDir::new().unwrap();
    let server = Merchant::start(Arc::new(SystemClock), "SUCCESS").await;
    let wallet_server = Merchant::start(Arc::new(SystemClock), ACKNOWLEDGEMENT).await;
    let acknowledgements = watch::Sender::new(Acknowledgements::new());
    for round in 0..KILLS {
        let dev = Process::start(data.path()).await;
        let earlier = acknowledgements.borrow().clone();
        check_acknowledgements(&dev, &earlier).await;
        // Only some rounds wait for the killed process's leases to expire, so the rest run into
        // them.
        if round % 4 == 3 {
            dev.advance(70).await;
        }
        let mut random = fastrand::Rng::with_seed(round);
        let (enough, delay_ms) = (earlier.len() + random.usize(4..20), random.u64(..30));
        let load = Load {
            client: &dev,
            server: &server,
            wallet_server: &wallet_server,
            acknowledgements: &acknowledgements,
            round,
        };
        let time_to_kill = async {
            acknowledgements.subscribe().wait_for(|made| made.len() >= enough).await.unwrap();
            tokio::time::sleep(Duration::from_millis(delay_ms)).await;
        };
        tokio::select! {
            _ = join_all((0..CALLERS).map(|caller| load.run(caller))) => panic!("the load ran out"),
            () = time_to_kill => {}
        }
        dev.kill().await;
    }

    let dev = Process::start(data.path()).await;
    dev.advance(DAY_SECS + 3600).await;
    let acknowledgements = acknowledgements.borrow().clone();
    let kept = check_acknowledgements(&dev, &acknowledgements).await;
    check_books(&dev).await;

    let notified =
        Vec::from_iter(server.received().iter().map(|it| it.form()["appOrderNO"].clone()));
    for (order, acknowledgement) in &kept {
        assert!(
            *acknowledgement != Acknowledgement::Refunding || order["refunded"] == REFUND_FEN,
            "{order}"
        );
        let is_owed = *acknowledgement == Acknowledgement::Paid && order["api"] == "app";
        assert!(!is_owed || notified.contains(&text(&order["number"])), "{order}");
    }
    let paid = kept.iter().filter(|(_, acknowledgement)| *acknowledgement == Acknowledgement::Paid);
    assert_eq!(BTreeSet::from_iter(paid.map(|(order, _)| text(&order["api"]))).len(), 6);
}

/// Checks that every acknowledgement still holds, and returns each with its order.
async fn check_acknowledgements(
    client: &Client,
    acknowledgements: &Acknowledgements,
) -> Vec<(Value, Acknowledgement)> {
    let orders = [orders(client, "demo").await, orders(client, "other").await].concat();
    let kept = acknowledgements.iter().map(|(name, acknowledgement)| {
        let order = orders.iter().find(|order| order["id"] == *name || order["number"] == *name);
        let order = order.unwrap_or_else(|| panic!("{name} was {acknowledgement:?}, and is gone"));
        let fen = |name: &str| order[name].as_u64().unwrap();
        let holds = match acknowledgement {
            Acknowledgement::Placed => true,
            Acknowledgement::Paid => order["standing"] == "paid",
            Acknowledgement::Refunding => fen("paid") - fen("refundable") == REFUND_FEN,
            Acknowledgement::Consumed => order["consumption"] == "succeeded",
        };
        assert!(holds, "{acknowledgement:?} is lost: {order}");
        (order.clone(), *acknowledgement)
    });
    kept.collect()
}

struct Load<'a> {
    client: &'a Client,
    server: &'a Merchant,
    wallet_server: &'a Merchant,
    acknowledgements: &'a watch::Sender<Acknowledgements>,
    round: u64,
}

impl Load<'_> {
    async fn run(&self, caller: usize) {
        for index in 0..100 {
            let number = &format!("N{}C{caller}T{index}", self.round);
            let is_wechat = (self.round + index).is_multiple_of(2);
            match caller {
                0 => self.kiosk(number).await,
                1 => self.app(number, is_wechat).await,
                2 => self.wallet(is_wechat).await,
                3 => self.shop(is_wechat).await,
                6 => self.v1(number, is_wechat).await,
                _ => self.pos(number, Route::BOTH[caller % 2], is_wechat).await,
            }
        }
    }

    fn note(&self, order: &str, acknowledgement: Acknowledgement) {
        self.acknowledgements.send_modify(|acknowledgements| {
            acknowledgements.push((order.to_owned(), acknowledgement))
        });
    }

    async fn pay(&self, order: &str, handle: impl serde::Serialize) {
        self.note(order, Acknowledgement::Placed);
        assert_eq!(self.client.pay(handle).await["callbacks"]["acknowledged"], 1);
        self.note(order, Acknowledgement::Paid);
    }

    async fn kiosk(&self, number: &str) {
        self.pay(number, &Device::demo(self.client).order(number).await["codeUrl"]).await;
    }

    async fn app(&self, number: &str, is_wechat: bool) {
        let pay_type = if is_wechat { "WechatSDK" } else { "AlipaySDK" };
        let order = DEMO.order(number, pay_type, 100, json!({ "asyncUrl": self.server.url }));
        self.pay(number, app::handle(&app::data(&DEMO.dopay(self.client, &order).await))).await;
        app::data(&DEMO.refund(self.client, number, number, REFUND_FEN).await);
        self.note(number, Acknowledgement::Refunding);
    }

    async fn wallet(&self, is_wechat: bool) {
        let wallet = Wallet::demo(self.client).notifying(&self.wallet_server.url);
        let id = wallet.create("recharge_consume", 60).await;
        let code = wallet.start_paying(&id, if is_wechat { "WEIXIN" } else { "ALIPAY" }, 100).await;
        self.pay(&text(&id), code).await;
        self.note(&text(&id), Acknowledgement::Consumed);
        self.note(&text(&wallet.create("consume", 10).await), Acknowledgement::Consumed);
    }

    async fn shop(&self, is_wechat: bool) {
        let shop = Shop::demo(self.client);
        let code = shop.order("7").await;
        self.pay(&code, shop.start_paying(&code, if is_wechat { "20" } else { "10" }).await).await;
        shop.to_refund(&code, "R", Some(REFUND_FEN)).await.ok();
        self.note(&code, Acknowledgement::Refunding);
    }

    async fn v1(&self, number: &str, is_wechat: bool) {
        let api = V1::demo(self.client);
        let options = if is_wechat {
            json!({ "wechat_pay": { "client": "web" } })
        } else {
            json!({ "alipay": { "client": "qr" } })
        };
        let intent = json!({ "amount": 100, "metadata": { "order_id": number }, "confirm": true, "payment_method_options": options });
        let intent = api.intent(intent).await.ok();
        self.pay(number, crate::v1::client::handle(&intent)).await;
        api.refund(&intent, json!({ "amount": REFUND_FEN })).await.ok();
        self.note(number, Acknowledgement::Refunding);
    }

    /// The terminal is new in every second round, so that kills also land in its registration.
    async fn pos(&self, number: &str, route: Route, is_wechat: bool) {
        let place = || till::at(&format!("T{}", self.round / 2), "S");
        let barcode = till::Wallet::BOTH[usize::from(!is_wechat)].barcode("00");
        let sale = till::with(till::sale(number), json!({ "dynamic_id": barcode }));
        let till = Till::new(self.client, route);
        let paid = till.call("pay", till::with(sale, place())).await;
        if paid["biz_response"]["result_code"] != "PAY_SUCCESS" {
            return;
        }
        self.note(number, Acknowledgement::Paid);
        let refund = json!({
            "client_sn": number, "refund_request_no": "R", "refund_amount": REFUND_FEN, "operator": "Lin",
        });
        let refunded = till.call("refund", till::with(refund, place())).await;
        assert!(
            text(&refunded["biz_response"]["result_code"]).starts_with("REFUND_"),
            "{refunded}"
        );
        self.note(number, Acknowledgement::Refunding);
    }
}
