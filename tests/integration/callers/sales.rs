//! Two sales that share a number, and one sale that has several numbers.

use serde_json::{Value, json};

use crate::harness::System;
use crate::kiosk::device::Device;
use crate::pos::till::{Route, Till, Wallet, at, sale, with};

fn outcome(reply: &Value) -> &Value {
    let inner = &reply["biz_response"];
    inner.get("error_code").unwrap_or(&inner["result_code"])
}

#[tokio::test]
async fn another_store_neither_shares_a_sale_nor_sees_it_paid() {
    for route in Route::BOTH {
        let system = System::start().await;
        let till = Till::new(&system, route);
        let first = till.precreate("0001", Wallet::Wechat).await;
        let more = json!({
            "payway": "3", "dynamic_id": Wallet::Wechat.barcode("00"), "refund_request_no": "1", "refund_amount": "1",
        });
        let elsewhere = with(with(sale("0001"), more), at("T2", "S2"));
        for is_paid in [false, true] {
            if is_paid {
                system.pay(&first["biz_response"]["data"]["qr_code"]).await;
            }
            for endpoint in ["preCreate", "pay", "query", "refund", "revoke"] {
                let reply = till.call(endpoint, elsewhere.clone()).await;
                assert_eq!(outcome(&reply), "CLIENT_SN_CONFLICT", "{endpoint}: {reply}");
                assert_eq!(reply["biz_response"]["data"], Value::Null);
            }
        }
        let next_till = with(at("T3", "S1"), json!({ "client_sn": "0001" }));
        assert_eq!(
            till.call("query", next_till).await["biz_response"]["data"]["order_status"],
            "PAID"
        );
        assert_eq!(system.trades().await.len(), 1);
    }
}

#[tokio::test]
async fn a_reused_kiosk_number_does_not_return_an_old_paid_order() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let first = device.order("1").await;
    let changes =
        [json!({ "orderTime": "2017-02-25T10:51:41+08:00" }), json!({ "venderUser": "bob" })];
    for change in &changes {
        assert_eq!(device.send(&with(device.body("1"), change.clone())).await.ok(), first);
    }
    system.pay(&first["codeUrl"]).await;
    for change in changes {
        let refused = device.send(&with(device.body("1"), change)).await.expect(409);
        assert_eq!(
            (&refused["errCode"], &refused["codeUrl"]),
            (&json!("ORDER_CONFLICT"), &json!(""))
        );
    }
    assert_eq!(device.order("1").await, first);
}

#[tokio::test]
async fn a_till_finds_a_sale_by_every_number_that_a_channel_has_for_it() {
    let system = System::start().await;
    for (route, stranger) in [Route::BOTH, [Route::Direct, Route::Shouqianba]].map(<(_, _)>::from) {
        let (till, stranger) = (Till::new(&system, route), Till::new(&system, stranger));
        for wallet in Wallet::BOTH {
            for kind in 0..3 {
                let number = format!("{wallet:?}{kind}");
                let paid =
                    till.pay(&number, &wallet.barcode("00")).await["biz_response"]["data"].take();
                let trade = system.trades().await.pop().unwrap();
                let sn =
                    [&trade["out_trade_no"], &trade["transaction_id"], &paid["trade_no"]][kind];
                let by_sn = json!({ "sn": sn, "refund_request_no": "1", "refund_amount": "1", "operator": "Lin" });
                let found = till.call("query", with(by_sn.clone(), at("T2", "S2"))).await;
                assert_eq!(found["biz_response"]["data"]["sn"], paid["sn"], "{route:?} {number}");
                assert_eq!(
                    outcome(&stranger.transact("query", by_sn.clone()).await),
                    "UPAY_ORDER_NOT_EXISTS"
                );
                if wallet == Wallet::Alipay {
                    assert_eq!(outcome(&till.transact("refund", by_sn).await), "REFUND_SUCCESS");
                } else {
                    assert_eq!(outcome(&till.transact("revoke", by_sn).await), "CANCEL_SUCCESS");
                }
            }
        }
        let own_number = till.transact("query", json!({ "sn": "Alipay0" })).await;
        assert_eq!(outcome(&own_number), "UPAY_ORDER_NOT_EXISTS");
    }
}
