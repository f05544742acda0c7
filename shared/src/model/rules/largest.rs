//! An order cannot outgrow DynamoDB's 400 KB, or its last payments could never be booked.

use super::properties::new_order;
use super::{NewAttempt, NewRefund, RequestToken, Start};
use crate::model::{
    ChannelCall, ChannelError, ChannelId, Denial, Details, Launch, MAX_ATTEMPTS, MAX_REFUNDS,
    Receipt, Refusal, RefusalKind, Scene, Source, TradeState, UnclearAnswer,
};
use crate::money::Fen;

/// JSON spells each of these characters in six bytes.
fn longest(chars: usize) -> String {
    "\u{1}".repeat(chars)
}

/// Starts attempts until one is refused, has all of them paid, and refunds as often as it may.
fn check_fits(url_bytes: usize) -> usize {
    let mut change = new_order(false);
    change.order.details = Details::new(&"x".repeat(32 << 10));
    let denial = (0..).find_map(|payer: u64| {
        let scene = Scene::InWallet { payer_id: payer.to_string() };
        let notify_url = Some("x".repeat(url_bytes));
        let new = NewAttempt { notify_url, ..NewAttempt::new(ChannelId::Alipay, scene) };
        match change.start(&new, RequestToken { salt: payer, began_at: change.now }) {
            Ok(Start::Call(number)) => {
                change.created(&number, &Ok(Launch::Redirect("x".repeat(2 << 10))));
                None
            }
            other => Some(other),
        }
    });
    assert_eq!(denial, Some(Err(Denial::TooManyAttempts)));

    let attempts = change.order.attempts.clone();
    for trade in attempts.iter().map(|attempt| &attempt.trade) {
        let id = || Some("x".repeat(128));
        let receipt = Receipt { payer_id: id(), payer_login: id(), ..Receipt::default() };
        let receipt = Receipt { transaction_id: "9".repeat(64), total: trade.amount, ..receipt };
        change.observe(&trade.number, &TradeState::Paid(receipt), Source::Callback, change.now);
    }
    let denial = (0..).find_map(|number: u64| {
        let (reference, reason) = (format!("{}{number}", "😀".repeat(62)), longest(256));
        let new = NewRefund { reference, reason, amount: Some(Fen::new(1)), ..Default::default() };
        change.request_refund(&new).err()
    });
    assert_eq!(denial, Some(Denial::TooManyRefunds));
    assert_eq!(change.order.refunds.len(), MAX_REFUNDS + attempts.len() - 1);
    let error = ChannelError::Unknown("茶".repeat(999));
    let unclear = Some(UnclearAnswer::new(ChannelCall::RefundQuery, &error, change.now));
    change.order.attempts.iter_mut().for_each(|it| it.unclear_answer = unclear.clone());
    for refund in &mut change.order.refunds {
        refund.unclear_answer = unclear.clone();
        refund.problem = Some(Refusal::new(RefusalKind::Other, &"X".repeat(99), &"茶".repeat(999)));
        refund.channel_refund_id = Some("9".repeat(64));
    }
    let bytes = serde_json::to_vec(&change.order).unwrap().len();
    assert!(bytes < 340 << 10, "{bytes} bytes with URLs of {url_bytes}");
    attempts.len()
}

#[test]
fn an_order_at_its_largest_fits_one_item() {
    assert_eq!(check_fits(500), MAX_ATTEMPTS);
    for url_bytes in [1 << 10, 4 << 10, 12 << 10] {
        assert!(check_fits(url_bytes) > 4);
    }
}
