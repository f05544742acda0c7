//! The rules of Shouqianba.

use super::*;
use crate::crypto::signing::Verifier;
use crate::shouqianba::routes::signature;

/// A terminal in a store of its own.
pub(super) struct TestTerminal<'a> {
    fixture: &'a Fixture,
    record: Value,
    key: String,
}

/// The `biz_response`, or the whole reply if it has none.
fn call(fixture: &Fixture, path: &str, sn: &str, key: &str, body: &Value) -> Value {
    let body = body.to_string();
    let mut request = wire::post(&format!("{BASE_URL}{path}"), wire::JSON, body.clone()).unwrap();
    let authorization = format!("{sn} {}", signature(body.as_bytes(), key));
    wire::set_header(request.headers_mut(), "authorization", &authorization);
    let reply = json_of(fixture.send(request).unwrap().body());
    reply.get("biz_response").unwrap_or(&reply).clone()
}

fn as_vendor(fixture: &Fixture, path: &str, body: Value) -> Value {
    let vendor = &fixture.credentials.shouqianba;
    call(fixture, path, &vendor.vendor_sn, &vendor.vendor_key, &body)
}

fn create_store(fixture: &Fixture, client_sn: &str) -> Value {
    let merchant_id = &fixture.credentials.shouqianba.merchant_id;
    as_vendor(
        fixture,
        "/v2/store/create",
        json!({ "merchant_id": merchant_id, "client_sn": client_sn }),
    )
}

impl<'a> TestTerminal<'a> {
    pub(super) fn new(fixture: &'a Fixture) -> TestTerminal<'a> {
        let body = json!({
            "store_sn": create_store(fixture, "S1")["data"]["sn"],
            "client_sn": "T1",
            "vendor_app_appid": fixture.credentials.shouqianba.vendor_app_id,
        });
        let record = as_vendor(fixture, "/v2/terminal/create", body)["data"].take();
        TestTerminal { fixture, key: wire::text(&record, "current_secret").to_owned(), record }
    }

    fn call(&self, path: &str, changes: Value) -> Value {
        let sn = wire::text(&self.record, "sn");
        let body = json!({ "terminal_sn": sn, "client_sn": "A1", "operator": "Li" });
        call(self.fixture, path, sn, &self.key, &with(body, changes))
    }

    pub(super) fn order(&self, action: &str, changes: Value) -> Value {
        let order = json!({ "total_amount": "5000", "subject": "Tea", "notify_url": NOTIFY_URL });
        self.call(&format!("/upay/v2/{action}"), with(order, changes))
    }

    fn pay(&self, client_sn: &str, barcode: &str) -> Value {
        self.order("pay", json!({ "client_sn": client_sn, "dynamic_id": barcode }))
    }

    fn refund(&self, number: &str, fen: &str) -> Value {
        self.call("/upay/v2/refund", json!({ "refund_request_no": number, "refund_amount": fen }))
    }
}

#[test]
fn a_store_number_is_taken_once_and_a_terminal_can_move() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    assert_eq!(create_store(&fixture, "S1")["error_code"], "CLIENT_SN_CONFLICT");
    let (store_id, id) =
        (create_store(&fixture, "S2")["data"]["id"].take(), &terminal.record["id"]);
    as_vendor(&fixture, "/v2/terminal/move", json!({ "terminal_id": id, "store_id": store_id }));
    as_vendor(&fixture, "/v2/terminal/update", json!({ "id": id, "name": "Front" }));
    let stores = json_of(fixture.get("/control/stores").body());
    assert_eq!(stores[0]["terminals"], json!([]));
    assert_has(&stores[1]["terminals"][0], json!({ "client_sn": "T1", "name": "Front" }));
    assert_eq!(
        as_vendor(&fixture, "/v2/store/get", json!({ "id": id }))["error_code"],
        "INVALID_PARAMS"
    );
}

#[test]
fn a_lapsed_key_can_only_check_in_and_a_lost_check_in_can_be_repeated() {
    let fixture = Fixture::new();
    let mut terminal = TestTerminal::new(&fixture);
    let query =
        |terminal: &TestTerminal| terminal.call("/upay/v2/query", json!({}))["error_code"].take();
    fixture.advance(DAY_SECS);
    assert_eq!(query(&terminal), "UPAY_ORDER_NOT_EXISTS");
    fixture.advance(DAY_SECS);
    assert_eq!(query(&terminal), "ILLEGAL_SIGN");
    let [lost, kept] = [(); 2].map(|()| terminal.call("/terminal/checkin", json!({})));
    for (reply, code) in [(lost, "ILLEGAL_SIGN"), (kept, "UPAY_ORDER_NOT_EXISTS")] {
        terminal.key = wire::text(&reply, "terminal_key").to_owned();
        assert_eq!(query(&terminal), code);
    }
}

#[test]
fn a_trade_number_is_never_taken_twice_even_after_a_failure() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    let declined = terminal.pay("A1", "130000000000000001");
    assert_has(&declined, json!({ "result_code": "PAY_FAIL", "error_code": "INSUFFICIENT_FUND" }));
    assert_eq!(declined["data"]["order_status"], "PAY_CANCELED");
    assert_eq!(terminal.pay("A1", "2800000000000010")["error_code"], "CLIENT_SN_CONFLICT");
    let paid = terminal.pay("A2", "2800000000000010");
    assert_has(&paid["data"], json!({ "order_status": "PAID", "payway": "1" }));
    let by_sn = terminal.call("/upay/v2/query", json!({ "sn": paid["data"]["sn"] }));
    assert_eq!(by_sn["data"]["client_sn"], "A2");
}

#[test]
fn a_field_past_its_limit_is_named() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    for (changes, field) in [
        (json!({ "total_amount": 1 }), "total_amount"),
        (json!({ "total_amount": "1.00" }), "total_amount"),
        (json!({ "total_amount": "10000000000" }), "total_amount"),
        (json!({ "client_sn": "A".repeat(33) }), "client_sn"),
        (json!({ "longitude": "120.3" }), "latitude"),
        (json!({ "extended": { "a": "b".repeat(257) } }), "extended"),
        (json!({ "sub_payway": "3" }), "payer_uid"),
    ] {
        let reply = terminal.order("precreate", with(json!({ "payway": "3" }), changes));
        assert!(wire::text(&reply, "error_message").starts_with(field), "{reply}");
    }
}

#[test]
fn a_pre_order_is_paid_and_notified_or_lapses_after_four_minutes() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    let wap =
        terminal.order("precreate", json!({ "payway": "3", "sub_payway": "3", "payer_uid": "o1" }));
    let qr = terminal.order("precreate", json!({ "payway": "1", "client_sn": "A2" }));
    assert_eq!(fixture.pay(&wap["data"]["wap_pay_request"]), 200);
    let sent = fixture.take_callbacks().remove(0);
    let key = Verifier::parse(&fixture.credentials.shouqianba.public_key).unwrap();
    assert!(key.accepts(sent.body(), wire::header(&sent, "authorization")));
    assert_has(&json_of(sent.body()), json!({ "client_sn": "A1", "order_status": "PAID" }));
    assert_eq!(json_of(sent.body()).get("terminal_sn"), None);
    fixture.advance(240);
    assert_eq!(fixture.pay(&qr["data"]["qr_code"]), 409);
    let failure = json_of(fixture.take_callbacks().pop().unwrap().body());
    assert_has(&failure, json!({ "client_sn": "A2", "order_status": "PAY_CANCELED" }));
}

#[test]
fn refunds_are_capped_and_made_once_and_rule_out_a_revoke() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    terminal.pay("A1", "130000000000000010");
    assert_has(&terminal.refund("R1", "3000")["data"], json!({ "net_amount": "2000" }));
    assert_eq!(terminal.refund("R1", "3000")["error_code"], "UPAY_REFUND_ORDER_NOOP");
    assert_eq!(terminal.refund("R2", "2001")["error_code"], "REFUNDABLE_AMOUNT_NOT_ENOUGH");
    let revoke = terminal.call("/upay/v2/revoke", json!({}));
    assert_eq!(revoke["error_code"], "UPAY_CANCEL_INVALID_ORDER_STATE");
    assert_eq!(terminal.refund("R2", "2000")["data"]["order_status"], "REFUNDED");
}

#[test]
fn a_payment_is_revoked_once_and_only_on_its_own_beijing_day() {
    let fixture = Fixture::new();
    let terminal = TestTerminal::new(&fixture);
    let revoke = |client_sn| terminal.call("/upay/v2/revoke", json!({ "client_sn": client_sn }));
    terminal.pay("A1", "130000000000000010");
    terminal.pay("A2", "130000000000000020");
    fixture.advance(15 * 3600 - 1);
    assert_eq!(revoke("A1")["result_code"], "CANCEL_SUCCESS");
    assert_eq!(revoke("A1")["error_code"], "UPAY_CANCEL_ORDER_NOOP");
    fixture.advance(1);
    assert_eq!(revoke("A2")["error_code"], "UPAY_CANCEL_INVALID_ORDER_STATE");
}
