//! An unlisted error code leaves a call's outcome unknown, and the order shows the code to an
//! operator.

use feiqian_shared::model::MerchantId;
use serde_json::{Value, json};

use crate::harness::System;
use crate::pos::till::{Route, Till, Wallet};

const CODE: &str = "NEVER_HEARD_OF";

async fn at_each_channel(test: impl AsyncFn(&Sale)) {
    for (route, wallet) in [
        (Route::Direct, Wallet::Wechat),
        (Route::Direct, Wallet::Alipay),
        (Route::Shouqianba, Wallet::Alipay),
    ] {
        println!("at {}", route.channel(wallet));
        let system = System::start().await;
        test(&Sale { till: Till::new(&system, route), system, wallet }).await;
    }
}

/// A till's sale `A`.
struct Sale {
    system: System,
    till: Till,
    wallet: Wallet,
}

impl Sale {
    async fn inject_unknown_code(&self, operation: &str) {
        let channel = self.till.route.channel(self.wallet);
        let fault =
            json!({ "channel": channel, "operation": operation, "code": CODE, "times": 99 });
        self.system.control("faults", fault).await.ok();
    }

    /// Checks that the first entry of the order's `list` shows the code, as does exactly one event,
    /// however many calls got it.
    async fn check_shown(&self, list: &str, call: &str) {
        let merchant = if self.till.route == Route::Direct { "other" } else { "demo" };
        let id = MerchantId::parse(merchant).unwrap();
        let ids = self.system.gateway().search(&id).orders_numbered("A").await.unwrap();
        let path = format!("/ops/orders/{}", ids.first().unwrap());
        let order = self.system.get(&path).bearer(&format!("{merchant}-operator")).await.ok();

        let (number, answer) = (&order[list][0]["number"], &order[list][0]["unclear_answer"]);
        assert_eq!(answer["call"], call, "{order}");
        assert!(answer["detail"].as_str().unwrap().contains(CODE), "{answer}");
        let events = order["timeline"].as_array().unwrap().iter();
        let events: Vec<&Value> = events.filter(|it| it["event"] == "unclear_answer").collect();
        let expected = json!({
            "event": "unclear_answer", "code": call, "number": number,
            "detail": answer["detail"], "at": answer["at"],
        });
        assert_eq!(events, [&expected]);
    }
}

#[tokio::test]
async fn an_unknown_code_from_a_create_is_shown() {
    at_each_channel(async |sale| {
        sale.inject_unknown_code("create").await;
        sale.till.precreate("A", sale.wallet).await;
        sale.check_shown("attempts", "create").await;
    })
    .await;
}

#[tokio::test]
async fn an_unknown_code_from_a_query_is_shown() {
    at_each_channel(async |sale| {
        sale.till.precreate("A", sale.wallet).await;
        sale.inject_unknown_code("query").await;
        sale.system.advance(100).await;
        sale.check_shown("attempts", "query").await;
    })
    .await;
}

#[tokio::test]
async fn an_unknown_code_from_a_close_is_shown() {
    at_each_channel(async |sale| {
        let offer = sale.till.precreate("A", sale.wallet).await;
        let handle = &offer["biz_response"]["data"]["qr_code"];
        sale.system.control("scan", json!({ "handle": handle })).await.ok();
        sale.inject_unknown_code("close").await;
        sale.till.revoke("A").await;
        sale.system.advance(100).await;
        sale.check_shown("attempts", "close").await;
    })
    .await;
}

#[tokio::test]
async fn an_unknown_code_from_a_refund_or_its_query_is_shown() {
    at_each_channel(async |sale| {
        sale.till.pay("A", &sale.wallet.barcode("00")).await;
        sale.inject_unknown_code("refund").await;
        crate::pos::advance_until_done(&sale.system, sale.till.refund("A", "R", 300)).await;
        sale.system.advance(100).await;
        sale.check_shown("refunds", "refund").await;
        // Shouqianba is asked about a refund by the trade's own query.
        let is_direct = sale.till.route == Route::Direct;
        sale.inject_unknown_code(if is_direct { "refund_query" } else { "query" }).await;
        sale.system.advance(600).await;
        sale.check_shown("refunds", "refund_query").await;
    })
    .await;
}
