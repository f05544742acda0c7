//! Refunds when a channel or the table misbehaves.

use feiqian_shared::money::Fen;
use serde_json::json;

use crate::app::client::data;
use crate::app::fixture::{AppFixture, WALLETS, check_fields, check_refusal};
use crate::harness::{Fault, Rule};
use crate::ops::Operator;

const SUCCEEDED: u64 = 0;
const FAILED: u64 = 2;

/// A refund of 30 meets `faults`, is asked for twice, and must end in `status` at both ends.
async fn check(
    fixture: &AppFixture,
    (channel, pay_type): (&str, &str),
    faults: &[(&str, &str, u32)],
    status: u64,
) {
    let number = format!("A{}", fixture.trades().await.len());
    let case = format!("{channel} {faults:?}");
    fixture.paid_order(&number, pay_type).await;
    for (operation, fault, times) in faults {
        fixture.fault(channel, operation, fault, *times).await;
    }
    let id = fixture.refunding(&number, "R1", 30).await;
    assert_eq!(fixture.refunding(&number, "R1", 30).await, id, "{case}");
    fixture.advance(3600).await;

    let fen = if status == SUCCEEDED { 30 } else { 0 };
    let refund = fixture.refund_query(&id).await;
    assert_eq!([&refund["refundStatus"], &refund["passFee"]], [status, fen], "{case}");
    assert_eq!(refund["thirdCode"].is_string(), status == FAILED, "{case}");
    assert_eq!(fixture.trade().await["refunded"], fen, "{case}");
    let mut told = fixture.notified("REFUND").await;
    told.retain(|told| told["appOrderNO"] == number);
    assert_eq!(told.len(), 1, "{case}");
    check_fields(&told[0], &format!("status={status}&refundFee={fen}&totalRefundFee={fen}"));

    // Exactly the rest is free, and the channel agrees.
    check_refusal(&fixture.refund(&number, "R2", 101 - fen).await, 4301, "fen");
    fixture.refunding(&number, "R2", 100 - fen).await;
    fixture.advance(60).await;
    assert_eq!(fixture.trade().await["refunded"], 100, "{case}");
}

#[tokio::test]
async fn a_refund_without_a_clear_answer_is_paid_once() {
    for wallet in WALLETS {
        let fixture = AppFixture::start().await;
        for faults in [
            &[("refund", "lose_reply", 1)][..],
            &[("refund", "lose_request", 2)],
            &[("refund", "system_error", 2)],
            &[("refund", "probe", 1)],
            &[("refund", "lose_request", 1), ("refund", "lose_reply", 1)],
            &[("refund", "lose_request", 1), ("refund_query", "lose_reply", 3)],
            &[("refund", "lose_request", 1), ("refund_query", "refuse", 2)],
        ] {
            check(&fixture, wallet, faults, SUCCEEDED).await;
        }
        fixture.check_books().await;
    }
}

#[tokio::test]
async fn a_refund_that_the_channel_has_not_made_fails_and_frees_its_amount() {
    let fixture = AppFixture::start().await;
    for wallet in WALLETS {
        check(&fixture, wallet, &[("refund", "refuse", 1)], FAILED).await;
        check(&fixture, wallet, &[("refund", "lose_request", 1), ("refund", "refuse", 1)], FAILED)
            .await;
    }
    check(&fixture, WALLETS[0], &[("refund", "refund_closed", 1)], FAILED).await;
    fixture.check_books().await;
}

#[tokio::test]
async fn the_refusal_of_a_retry_frees_nothing_until_a_query_confirms_it() {
    let fixture = AppFixture::start().await;
    for (channel, pay_type) in WALLETS {
        fixture.paid_order(pay_type, pay_type).await;
        fixture.fault(channel, "refund", "lose_request", 1).await;
        fixture.fault(channel, "refund", "refuse", 1).await;
        let id = fixture.refunding(pay_type, "R1", 100).await;
        fixture.advance(20).await;
        fixture.fault(channel, "refund_query", "lose_request", 1000).await;
        fixture.advance(3600).await;
        assert_eq!(fixture.inspect("calls").await[channel]["refund"], 2);
        assert_eq!(fixture.refund_query(&id).await["refundStatus"], 1);
        assert_eq!(fixture.stored(pay_type).await.refundable(), Fen::ZERO);

        fixture.fault(channel, "refund_query", "lose_request", 0).await;
        fixture.advance(600).await;
        assert_eq!(fixture.refund_query(&id).await["refundStatus"], FAILED);
        assert_eq!(fixture.stored(pay_type).await.refundable(), Fen::new(100));
    }
}

#[tokio::test]
async fn a_low_balance_is_shown_and_retried_under_the_same_number() {
    let fixture = AppFixture::start().await;
    for (channel, pay_type) in WALLETS {
        fixture.paid_order(pay_type, pay_type).await;
        fixture.fault(channel, "refund", "low_balance", 1000).await;
        let id = fixture.refunding(pay_type, "R1", 30).await;
        fixture.advance(3600).await;
        let waiting = fixture.refund_query(&id).await;
        assert_eq!(waiting["refundStatus"], 1);
        assert!(waiting["thirdCode"].as_str().unwrap().contains("NOT_ENOUGH"), "{waiting}");
        let order = fixture.stored(pay_type).await;
        assert!(order.is_stuck());

        fixture.fault(channel, "refund", "low_balance", 0).await;
        fixture.advance(600).await;
        assert_eq!(fixture.refund_query(&id).await["refundStatus"], SUCCEEDED);
        let trade = fixture.trade().await;
        assert_eq!(trade["refunds"][0]["number"], order.refunds[0].number.as_str());
        assert_eq!(trade["refunded"], 30);
    }
}

#[tokio::test]
async fn two_refunds_of_30_return_60_whichever_write_goes_wrong() {
    let fixture = AppFixture::start().await;
    for (_, pay_type) in WALLETS {
        for (fault, spared) in
            [Fault::LoseReply, Fault::Deny].into_iter().flat_map(|it| [(it, 0), (it, 1)])
        {
            let number = format!("A{}", fixture.trades().await.len());
            fixture.paid_order(&number, pay_type).await;
            fixture.tap.add(Rule::new("TransactWriteItems", fault).by("app.refund").after(spared));
            let first = fixture.refund(&number, "R1", 30).await;
            fixture.tap.clear_rules();
            if fault == Fault::Deny {
                check_refusal(&first, 5000, "safe to repeat");
            }
            for refund in ["R1", "R2"] {
                data(&fixture.refund(&number, refund, 30).await);
                fixture.advance(180).await;
            }
            assert_eq!(fixture.trade().await["refunded"], 60, "{pay_type} {fault:?} {spared}");
            assert_eq!(fixture.query(&number).await["totalRefundFee"], 60);
        }
    }
    fixture.check_books().await;
}

#[tokio::test]
async fn without_its_account_what_is_stored_waits_and_is_flagged() {
    let fixture = AppFixture::start().await;
    fixture.paid_order("paid", "AlipaySDK").await;
    fixture.order("unpaid", "AlipaySDK").await;
    let (merchants, mut roster) =
        (fixture.gateway().merchants(), fixture.merchants_config().clone());
    roster.merchants.values_mut().for_each(|merchant| merchant.alipay = None);
    merchants.apply(&roster).await.unwrap();
    for account in merchants.retired_accounts().await.unwrap() {
        merchants.forget(&account).await.unwrap();
    }
    fixture.advance(31).await;

    // It is stored and will be paid, so it must not be called refused.
    let id = fixture.refunding("paid", "R1", 30).await;
    fixture.advance(900).await;
    assert!(fixture.stored("paid").await.is_stuck() && fixture.stored("unpaid").await.is_stuck());

    merchants.apply(fixture.merchants_config()).await.unwrap();
    fixture.advance(600).await;
    assert_eq!(fixture.refund_query(&id).await["refundStatus"], SUCCEEDED);
    assert!(!fixture.stored("unpaid").await.is_stuck());
}

#[tokio::test]
async fn a_second_payments_refund_that_keeps_failing_can_be_suspended() {
    let fixture = AppFixture::start().await;
    let handles = [fixture.order("A1", "WechatSDK").await, fixture.order("A1", "AlipaySDK").await];
    fixture.fault("alipay", "refund", "refuse", 1000).await;
    fixture.fault("alipay", "close", "lose_request", 1000).await;
    for handle in handles {
        fixture.pay(handle).await;
    }
    fixture.advance(600).await;
    let (order, calls) = (fixture.stored("A1").await, async || fixture.inspect("calls").await);
    let suspension = json!({ "refund": order.refunds[0].number, "suspended": true });
    Operator::demo(&fixture).post(&format!("orders/{}/suspend", order.id), suspension).await.ok();
    let tries = calls().await["alipay"]["refund"].as_u64().unwrap();
    fixture.advance(7200).await;
    assert!(tries > 1);
    assert_eq!(calls().await["alipay"]["refund"], tries);
    fixture.check_books().await;
}

#[tokio::test]
async fn the_spacing_counts_from_the_reply_even_if_the_callback_came_first() {
    let fixture = AppFixture::start().await;
    fixture.paid_order("A1", "WechatSDK").await;
    fixture.tap.add(Rule::new("/v3/refund", Fault::HoldReply).by("app.refund"));
    let succeed = async {
        fixture.advance(30).await;
        assert_eq!(fixture.stored("A1").await.refunded(), Fen::new(10));
    };
    tokio::join!(fixture.refunding("A1", "R1", 10), fixture.tap.run_before_reply(succeed));
    fixture.refunding("A1", "R2", 10).await;
    fixture.advance(120).await;
    let refunds = fixture.trade().await["refunds"].take();
    let accepted_ms = |place: usize| refunds[place]["accepted_at_ms"].as_i64().unwrap();
    assert!(accepted_ms(1) - accepted_ms(0) >= 90_000, "{refunds}");
}
