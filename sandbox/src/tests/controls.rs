//! The controls, the retries of callbacks and the journal.

use std::fs;

use super::shouqianba::TestTerminal;
use super::wechat_client::is_signed;
use super::*;

#[test]
fn bad_input_to_a_control_is_named() {
    let fixture = Fixture::new();
    fixture.native(json!({}));
    let pay = |changes| ("pay", with(json!({ "handle": "P00001" }), changes));
    let fault = json!({ "channel": "wechat", "operation": "query", "fault": "refuse" });
    let faults = |changes| ("faults", with(fault.clone(), changes));
    for ((control, body), field) in [
        (("pay", json!([])), "body"),
        (pay(json!({ "handle": null })), "handle"),
        (pay(json!({ "callbacks": -1 })), "callbacks"),
        (pay(json!({ "coupon": 5001 })), "coupon"),
        (pay(json!({ "charge": "no" })), "charge"),
        (pay(json!({ "tamper": { "total": 1 } })), "tamper.total"),
        (pay(json!({ "tamper": { "charset": "GBK" } })), "tamper.charset"),
        (pay(json!({ "tamper": { "provider_id": "1" } })), "tamper.provider_id"),
        (("confirm", json!({ "number": "T1", "tamper": { "app_id": "1" } })), "tamper.app_id"),
        (("return", json!({})), "number"),
        (("subscribe", json!({ "url": "ftp://x" })), "url"),
        (("authorize", json!({ "provider": "demo", "merchant": "demo" })), "merchant"),
        (faults(json!({ "fault": "stall" })), "fault"),
        (faults(json!({ "channel": "alipay", "operation": "payout_cancel" })), "operation"),
        (faults(json!({ "channel": "paypal" })), "channel"),
        (faults(json!({ "operation": "checkin" })), "operation"),
        (faults(json!({ "fault": "low_balance" })), "fault"),
        (faults(json!({ "times": 1.5 })), "times"),
        (faults(json!({ "fault": "split_bill" })), "fault"),
        (faults(json!({ "fault": "code" })), "code"),
        (faults(json!({ "code": 40004 })), "code"),
        (faults(json!({ "code": "TWO WORDS" })), "code"),
        (faults(json!({ "code": "X".repeat(129) })), "code"),
        (faults(json!({ "code": "X", "fault": "lose_reply" })), "code"),
    ] {
        let (status, reply) = fixture.control(control, body);
        assert_eq!(status, 400);
        assert!(wire::text(&reply, "error").starts_with(field), "{reply}");
    }
    assert_eq!(fixture.pay(&json!("P00002")), 404);
    assert_eq!(fixture.trades()[0]["state"], "waiting");
}

#[test]
fn each_fault_affects_one_call_by_skipping_its_work_or_changing_its_reply() {
    for (fault, status, trades) in [
        ("refuse", Some(400), 0),
        ("system_error", Some(500), 0),
        ("lose_request", None, 0),
        ("lose_reply", None, 1),
        ("probe", Some(200), 1),
    ] {
        let fixture = Fixture::new();
        fixture.fault("wechat", "create", fault);
        let order = fixture.wechat_order(json!({}));
        let reply = fixture.send(fixture.wechat_request("/v3/pay/transactions/native", &order));
        assert_eq!(reply.as_ref().map(|reply| reply.status().as_u16()), status);
        if let Some(reply) = reply.filter(|reply| reply.status().is_success()) {
            assert!(!is_signed(reply.headers(), reply.body(), &KEYS.channel.public_pem));
        }
        assert_eq!(fixture.trades().as_array().unwrap().len(), trades);
        assert!(fixture.native(json!({}))["code_url"].is_string());
        assert_eq!(json_of(fixture.get("/control/calls").body())["wechat"]["create"], 2);
    }
}

#[test]
fn a_fault_applies_as_often_as_asked_unless_it_is_cleared() {
    let fixture = Fixture::new();
    let fault = json!({ "channel": "wechat", "operation": "query", "fault": "refuse" });
    fixture.control("faults", with(fault.clone(), json!({ "times": 3 })));
    assert_eq!([(); 2].map(|()| fixture.wechat_query()["code"].take()), ["PARAM_ERROR"; 2]);
    fixture.control("faults", with(fault, json!({ "times": 0 })));
    assert_eq!(fixture.wechat_query()["code"], "ORDER_NOT_EXIST");
}

#[test]
fn a_fault_answers_with_the_code_that_it_names_and_does_nothing() {
    let fixture = Fixture::new();
    for fault in [Value::Null, json!("code"), json!("refuse")] {
        for channel in ["wechat", "alipay", "shouqianba"] {
            let body = json!({
                "channel": channel, "operation": "create", "fault": fault, "code": "NEVER_HEARD_OF",
            });
            assert_eq!(fixture.control("faults", body).0, 200);
        }
    }
    for reply in [
        fixture.native(json!({})),
        fixture.alipay("trade.precreate", alipay_client::order(json!({}))),
        TestTerminal::new(&fixture).order("precreate", json!({ "payway": "1" })),
    ] {
        assert!(reply.to_string().contains("\"NEVER_HEARD_OF\""), "{reply}");
    }
    assert_eq!(fixture.trades(), json!([]));
    assert!(fixture.native(json!({}))["code_url"].is_string());
}

#[test]
fn alipay_gives_a_named_code_its_class_and_signs_it_unless_the_app_is_unknown() {
    let fixture = Fixture::new();
    for (name, code, is_signed) in [
        ("ACQ.TRADE_HAS_CLOSE", "40004", true),
        ("isp.bill_not_exist", "40004", true),
        ("aop.unknow-error", "20000", true),
        ("aop.invalid-app-auth-token", "20001", true),
        ("isv.missing-signature", "40001", true),
        ("isv.invalid-signature", "40002", true),
        ("isv.invalid-app-id", "40002", false),
        ("isv.app-call-limited", "40005", true),
        ("isv.insufficient-isv-permissions", "40006", true),
        ("20000", "20000", true),
    ] {
        fixture
            .control("faults", json!({ "channel": "alipay", "operation": "query", "code": name }));
        let reply = fixture.gateway(&fixture.alipay_query("trade.query", json!({}), json!({})));
        let node = json_of(alipay_client::raw_node(&reply).as_bytes());
        assert_eq!(node["code"], code);
        assert!(node["sub_code"] == name || name == code, "{node}");
        let key = &fixture.credentials.alipay.alipay_public_key;
        assert_eq!(alipay_client::is_signed(&reply, key), is_signed, "{name}");
    }
}

#[test]
fn an_unanswered_callback_is_retried_on_the_channels_schedule() {
    type Place = fn(&Fixture) -> Value;
    let cases: [(Place, usize, i64); 3] = [
        (|fixture| fixture.native(json!({}))["code_url"].take(), 16, 24 * 3600 + 240),
        (
            |fixture| {
                fixture.alipay("trade.precreate", alipay_client::order(json!({})))["qr_code"].take()
            },
            8,
            24 * 3600 + 1440,
        ),
        (
            |fixture| {
                TestTerminal::new(fixture).order("precreate", json!({ "payway": "1" }))["data"]["qr_code"]
                    .take()
            },
            5,
            636,
        ),
    ];
    for (place, sends, last_secs) in cases {
        let fixture = Fixture::new();
        fixture.world.merchant_is_down.store(true, Relaxed);
        fixture.pay(&place(&fixture));
        fixture.advance(7 * DAY_SECS);
        let sent = fixture.world.callbacks.lock().unwrap();
        assert_eq!((sent.len(), sent.last().unwrap().0), (sends, last_secs));
    }
}

#[test]
fn a_callback_is_sent_as_often_as_asked_and_then_no_more() {
    for copies in [0, 1, 20] {
        let fixture = Fixture::new();
        fixture.native(json!({}));
        assert_eq!(fixture.control("callback", json!({ "handle": "P00001" })).0, 409);
        let (_, paid) = fixture.control("pay", json!({ "handle": "P00001", "callbacks": copies }));
        assert_eq!(paid["callbacks"]["acknowledged"], copies);
        assert_eq!(fixture.sandbox.next_due_ms(), None);
        fixture.control("callback", json!({ "handle": "P00001", "times": 2 }));
        assert_eq!(fixture.take_callbacks().len(), copies + 2);
    }
}

#[test]
fn a_tampered_callback_is_well_signed_and_takes_no_money() {
    let fixture = Fixture::new();
    fixture.native(json!({}));
    let tamper = json!({ "amount": 1, "app_id": "wx0" });
    fixture.control("pay", json!({ "handle": "P00001", "charge": false, "tamper": tamper }));
    let reported = fixture.wechat_callback();
    assert_has(&reported, json!({ "trade_state": "SUCCESS", "appid": "wx0" }));
    assert_eq!(reported["amount"]["total"], 1);
    assert_eq!(fixture.trades()[0]["state"], "waiting");
}

#[test]
fn the_books_and_pending_callbacks_survive_a_crash_that_tore_the_last_line() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("journal");
    let before = Fixture::open(Arc::default(), Some(&path));
    TestTerminal::new(&before);
    before.world.merchant_is_down.store(true, Relaxed);
    before.pay(&before.native(json!({}))["code_url"]);
    before.wechat_refund("R1", 100);
    let unpaid = before.native(json!({ "out_trade_no": "P00002" }));
    fs::write(&path, fs::read_to_string(&path).unwrap() + r#"[{"Trade":{"id"#).unwrap();

    // Opening compacts the journal, so open twice to check that the compacted file is read too.
    Fixture::open(Arc::default(), Some(&path));
    let after = Fixture::open(Arc::default(), Some(&path));
    assert_eq!(after.trades(), before.trades());
    assert_eq!(after.get("/control/stores").body(), before.get("/control/stores").body());
    after.advance(15);
    assert_eq!(after.wechat_callback()["trade_state"], "SUCCESS");
    after.advance(5);
    assert_eq!(after.wechat_callback()["refund_status"], "SUCCESS");
    assert_eq!(after.pay(&unpaid["code_url"]), 200);
}

#[test]
fn the_same_world_gives_the_same_bytes() {
    let [first, second] = [(); 2].map(|()| {
        let fixture = Fixture::new();
        fixture.pay(&fixture.native(json!({}))["code_url"]);
        format!("{:?} {:?}", fixture.take_callbacks(), fixture.get("/"))
    });
    assert!(first.contains("P00001") && first.contains("ciphertext"));
    assert_eq!(first, second);
}
