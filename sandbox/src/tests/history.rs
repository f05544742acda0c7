//! Books that are kept on disk.

use std::fs;

use super::*;

#[test]
fn books_on_disk_answer_as_those_in_memory() {
    let directory = tempfile::tempdir().unwrap();
    let [in_memory, on_disk] = [None, Some(directory.path().join("journal"))].map(|journal| {
        let fixture = Fixture::open(Arc::default(), journal.as_deref());
        let voided = fixture.native(json!({}));
        let order = fixture.native(json!({}));
        let payments = [&voided, &order, &order].map(|it| fixture.pay(&it["code_url"]).as_u16());
        assert_eq!(payments, [409, 200, 409]);
        fixture.as_account("other").native(json!({}));
        fixture.transfer(json!({}));
        fixture.advance(10 * DAY_SECS);
        let refunds = [100, 100, 200].map(|fen| fixture.wechat_refund("R1", fen));
        fixture.advance(60);
        let (bill, page) = (fixture.wechat_bill(), fixture.get("/"));
        json!([
            refunds,
            bill,
            text_of(&page),
            fixture.wechat_query(),
            fixture.query_transfer(),
            fixture.trades()
        ])
    });
    assert_eq!(on_disk, in_memory);
    assert_has(&on_disk[5][0], json!({ "state": "paid", "refunded": 100 }));
    assert_eq!(on_disk[5][1]["state"], "closed");
}

#[test]
fn payouts_mandates_and_subscriptions_survive_a_restart() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("journal");
    let before = Fixture::open(Arc::default(), Some(&path));
    let (platform, demo, other) = before.as_provider();
    platform.order_for(&demo, "native", json!({}));
    before.withdraw("other");
    before.control("subscribe", json!({ "url": NOTIFY_URL }));
    before.world.merchant_is_down.store(true, Relaxed);
    before.transfer(json!({}));
    before.control("confirm", json!({ "number": "T1" }));
    before.transfer(json!({ "out_bill_no": "T2" }));

    // Opening compacts the journal, so open twice to check that the compacted file is read too.
    Fixture::open(Arc::default(), Some(&path));
    let after = Fixture::open(Arc::default(), Some(&path));
    assert_eq!(after.payouts(), before.payouts());
    assert_eq!(after.sandbox.books().subscription("demo").unwrap(), NOTIFY_URL);
    assert_eq!(after.as_account("platform").query_for(&demo)["trade_state"], "NOTPAY");
    assert_eq!(after.as_account("platform").query_for(&other)["code"], "NO_AUTH");
    after.advance(15);
    assert_has(&after.wechat_callback(), json!({ "out_bill_no": "T1", "state": "SUCCESS" }));
    after.advance(DAY_SECS);
    assert_has(&after.wechat_callback(), json!({ "out_bill_no": "T2", "state": "FAIL" }));
}

#[test]
fn a_trades_pending_callback_keeps_its_released_form() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("journal");
    let fixture = Fixture::open(Arc::default(), Some(&path));
    fixture.pay(&fixture.native(json!({}))["code_url"]);
    assert!(fs::read_to_string(path).unwrap().contains(r#"{"Delivery":{"id":[1,"Paid"],"#));
}
