//! WeChat's transfers to a person.

use super::*;
use crate::crypto::oaep;

const BILLS: &str = "/v3/fund-app/mch-transfer/transfer-bills";

impl Fixture {
    fn transfer_body(&self, changes: Value) -> Value {
        let transfer = json!({
            "appid": self.credentials.wechat.app_id,
            "openid": "o-payee",
            "out_bill_no": "T1",
            "transfer_amount": 5000,
            "transfer_remark": "<b>奖金",
            "transfer_scene_id": "1011",
            "transfer_scene_report_infos": [{ "info_type": "赔付原因", "info_content": "迟到" }],
            "notify_url": NOTIFY_URL,
        });
        with(transfer, changes)
    }

    pub(super) fn transfer(&self, changes: Value) -> Value {
        self.wechat(BILLS, &self.transfer_body(changes))
    }

    pub(super) fn query_transfer(&self) -> Value {
        self.wechat(&format!("{BILLS}/out-bill-no/T1"), &Value::Null)
    }

    fn cancel_transfer(&self) -> Value {
        self.wechat(&format!("{BILLS}/out-bill-no/T1/cancel"), &json!({}))
    }

    fn confirm(&self, changes: Value) -> StatusCode {
        self.control("confirm", with(json!({ "number": "T1" }), changes)).0
    }

    fn named(&self, name: &str) -> Value {
        json!({ "user_name": oaep::encrypt(&self.credentials.wechat.public_key, name) })
    }
}

#[test]
fn a_transfer_is_confirmed_once_and_called_back() {
    let fixture = Fixture::new();
    let named = fixture.named("张三");
    let created = fixture.transfer(named.clone());
    assert_eq!(created["state"], "WAIT_USER_CONFIRM");
    assert!(['+', '/', '='].iter().all(|it| wire::text(&created, "package_info").contains(*it)));
    assert_eq!(fixture.transfer(named.clone()), created);
    assert_eq!(fixture.transfer(fixture.named("张三"))["code"], "INVALID_REQUEST");

    let id = wire::text(&created, "transfer_bill_no");
    let found = fixture.wechat(&format!("{BILLS}/transfer-bill-no/{id}"), &Value::Null);
    assert_has(&found, json!({ "out_bill_no": "T1", "package_info": null }));
    assert_eq!(
        oaep::decrypt(&KEYS.merchant.private_pem, wire::text(&found, "user_name")).unwrap(),
        "张三"
    );
    assert_eq!(fixture.as_account("other").query_transfer()["code"], "NOT_FOUND");

    assert_eq!(fixture.confirm(json!({ "number": created["package_info"] })), 200);
    let mch_id = &fixture.credentials.wechat.mch_id;
    assert_has(
        &fixture.wechat_callback(),
        json!({ "state": "SUCCESS", "mch_id": mch_id, "transfer_amount": 5000 }),
    );
    assert_eq!(fixture.confirm(json!({})), 409);
    assert_eq!(fixture.confirm(json!({ "number": "T2" })), 404);
    assert_eq!(fixture.cancel_transfer()["code"], "INVALID_REQUEST");
    assert_has(&fixture.transfer(named), json!({ "state": "SUCCESS", "package_info": null }));
    let row = json!({
        "channel": "wechat", "merchant": "demo", "number": "T1", "amount": 5000, "state": "paid",
        "payee": "o-payee", "name": "张三", "remark": "<b>奖金", "created_at_ms": START_MS, "cancelled": false,
    });
    assert_eq!(fixture.payouts(), json!([row]));
}

#[test]
fn a_bad_transfer_is_refused_and_not_recorded() {
    let fixture = Fixture::new();
    let report = |kinds: &[&str]| {
        let items: Value =
            kinds.iter().map(|it| json!({ "info_type": it, "info_content": "x" })).collect();
        json!({ "transfer_scene_id": "1000", "transfer_scene_report_infos": items })
    };
    let whole_report = report(&["奖励说明", "活动名称"]);
    let mini_program = &fixture.credentials.apps.wechat_mini_program_id;
    for (changes, code) in [
        (json!({ "out_bill_no": "T_1" }), "PARAM_ERROR"),
        (json!({ "out_bill_no": "T".repeat(33) }), "PARAM_ERROR"),
        (json!({ "transfer_remark": "奖".repeat(33) }), "PARAM_ERROR"),
        (json!({ "transfer_amount": 9 }), "INVALID_REQUEST"),
        (json!({ "transfer_amount": 200_000 }), "PARAM_ERROR"),
        (with(fixture.named("张三"), json!({ "transfer_amount": 29 })), "PARAM_ERROR"),
        (json!({ "user_name": "张三" }), "PARAM_ERROR"),
        (json!({ "transfer_scene_id": "1001" }), "INVALID_REQUEST"),
        (report(&["活动名称"]), "PARAM_ERROR"),
        (report(&["活动名称", "活动名称"]), "PARAM_ERROR"),
        (
            with(whole_report.clone(), json!({ "user_recv_perception": "报销款" })),
            "INVALID_REQUEST",
        ),
        (json!({ "appid": "wx0000000000000000" }), "APPID_MCHID_NOT_MATCH"),
        (json!({ "appid": mini_program }), "PARAM_ERROR"),
    ] {
        assert_eq!(fixture.transfer(changes.clone())["code"], code, "{changes}");
    }
    for (fault, code) in [("low_balance", "NOT_ENOUGH"), ("refuse", "PARAM_ERROR")] {
        fixture.fault("wechat", "payout", fault);
        assert_eq!(fixture.transfer(json!({}))["code"], code);
    }
    assert_eq!(fixture.payouts(), json!([]));

    let login = fixture.control("login", json!({ "channel": "wechat" })).1;
    let good = with(
        whole_report,
        json!({ "appid": mini_program, "openid": login["openid"], "transfer_amount": 199_999 }),
    );
    assert_eq!(fixture.transfer(good)["state"], "WAIT_USER_CONFIRM");
}

#[test]
fn a_name_is_read_with_the_key_that_the_serial_names() {
    let fixture = Fixture::new();
    let status = |serial: &str, public_pem: &str| {
        let body = fixture.transfer_body(json!({ "user_name": oaep::encrypt(public_pem, "张三") }));
        let mut request = fixture.wechat_request(BILLS, &body);
        wire::set_header(request.headers_mut(), "wechatpay-serial", serial);
        fixture.send(request).unwrap().status()
    };
    let serial = KEYS.certificate(0).wechat_serial;
    assert_eq!(status("", &KEYS.channel.public_pem), 400);
    assert_eq!(status(&serial, &KEYS.channel.public_pem), 400);
    assert_eq!(status(&serial, &KEYS.alternate.public_pem), 200);
}

#[test]
fn a_wrong_name_fails_the_transfer() {
    let fixture = Fixture::new();
    let failed =
        json!({ "state": "FAIL", "fail_reason": "NAME_NOT_CORRECT", "package_info": null });
    assert_has(&fixture.transfer(fixture.named("错名")), failed.clone());
    assert_has(&fixture.query_transfer(), failed);
    assert_eq!(fixture.confirm(json!({})), 409);
}

#[test]
fn a_cancelled_transfer_cannot_be_confirmed() {
    let fixture = Fixture::new();
    fixture.transfer(json!({}));
    fixture.fault("wechat", "payout_cancel", "system_error");
    assert_eq!(fixture.cancel_transfer()["code"], "SYSTEM_ERROR");
    assert_eq!(fixture.cancel_transfer()["state"], "CANCELING");
    assert_eq!(fixture.query_transfer()["state"], "CANCELLED");
    assert_eq!(fixture.confirm(json!({})), 409);
    fixture.advance(2 * DAY_SECS);
    assert_eq!(fixture.wechat_callback()["state"], "CANCELLED");
    assert_has(&fixture.payouts()[0], json!({ "state": "failed", "cancelled": true }));
}

#[test]
fn an_unconfirmed_transfer_expires_and_its_callback_is_retried() {
    let fixture = Fixture::new();
    fixture.transfer(json!({}));
    fixture.world.merchant_is_down.store(true, Relaxed);
    fixture.advance(DAY_SECS - 1);
    assert_eq!(fixture.query_transfer()["state"], "WAIT_USER_CONFIRM");
    fixture.advance(1);
    assert_has(
        &fixture.wechat_callback(),
        json!({ "state": "FAIL", "fail_reason": "OVERDUE_CLOSE" }),
    );
    assert_eq!(fixture.confirm(json!({})), 409);
    fixture.advance(2 * DAY_SECS);
    let retries = fixture.world.callbacks.lock().unwrap();
    assert_eq!(retries.len(), 64);
    assert_eq!(retries[63].0 - DAY_SECS, 10 * 15 + 10 * 300 + 44 * 1800);
    assert_eq!(json_of(retries[0].1.body())["event_type"], "MCHTRANSFER.BILL.FINISHED");
}

#[test]
fn a_number_is_forgotten_after_thirty_days_and_then_pays_again() {
    let fixture = Fixture::new();
    fixture.transfer(json!({}));
    fixture.confirm(json!({}));
    fixture.advance(30 * DAY_SECS);
    assert_eq!(fixture.query_transfer()["state"], "SUCCESS");
    fixture.advance(1);
    assert_eq!(fixture.query_transfer()["code"], "NOT_FOUND");
    fixture.transfer(json!({}));
    fixture.confirm(json!({}));
    let payouts = fixture.payouts();
    assert_eq!([&payouts[0]["state"], &payouts[1]["state"]], ["paid", "paid"]);
}

#[test]
fn a_stalled_transfer_moves_only_when_it_is_sent_again() {
    let fixture = Fixture::new();
    fixture.fault("wechat", "payout", "stall");
    assert_has(&fixture.transfer(json!({})), json!({ "state": "ACCEPTED", "package_info": null }));
    fixture.advance(2 * DAY_SECS);
    assert_eq!(fixture.query_transfer()["state"], "ACCEPTED");
    assert_eq!(fixture.confirm(json!({})), 409);
    assert_eq!(fixture.transfer(json!({}))["state"], "WAIT_USER_CONFIRM");
    assert_eq!(fixture.confirm(json!({})), 200);
}

#[test]
fn a_forged_confirmation_pays_nothing() {
    let fixture = Fixture::new();
    fixture.transfer(json!({}));
    fixture.confirm(json!({ "charge": false, "tamper": { "amount": 1, "mch_id": "9" } }));
    assert_has(
        &fixture.wechat_callback(),
        json!({ "state": "SUCCESS", "transfer_amount": 1, "mch_id": "9" }),
    );
    assert_has(&fixture.payouts()[0], json!({ "state": "waiting", "amount": 5000 }));
}

#[test]
fn the_page_confirms_a_transfer() {
    let fixture = Fixture::new();
    let created = fixture.transfer(json!({}));
    let (package, page) = (wire::text(&created, "package_info"), fixture.get("/"));
    assert!(text_of(&page).contains(&format!(r#"value="{package}">Confirm"#)));
    assert!(text_of(&page).contains("&lt;b&gt;奖金"));
    let form =
        form_urlencoded::Serializer::new(String::new()).append_pair("package", package).finish();
    assert_eq!(fixture.post("/cashier/confirm", form).unwrap().status(), 302);
    assert_eq!(fixture.wechat_callback()["state"], "SUCCESS");
}
