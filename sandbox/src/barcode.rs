//! What happens when a till scans a payer's barcode, on any channel.

use crate::beijing::SECOND_MS;
use crate::books::faults::Fault;
use crate::books::{Channel, CloseReason, Decline, Event, Trade};
use crate::context::Context;
use crate::crypto::digests::sha256_hex;
use crate::wire::fields::is_digits;

const PASSWORD_DELAY_MS: i64 = 5 * SECOND_MS;

/// The wallet that issued a barcode.
pub(crate) fn wallet(barcode: &str) -> Option<Channel> {
    let prefix: u8 = barcode.get(..2).filter(|_| is_digits(barcode))?.parse().ok()?;
    match (prefix, barcode.len()) {
        (10..=15, 18) => Some(Channel::Wechat),
        (25..=30, 16..=24) => Some(Channel::Alipay),
        _ => None,
    }
}

pub(crate) fn was_used_for(trade: &Trade, barcode: &str) -> bool {
    trade.barcode_digest == Some(sha256_hex(barcode.as_bytes()))
}

/// Charges a barcode that should be from `expected_wallet`, and saves the trade, even if declined.
/// The barcode's last two digits choose the outcome.
pub(crate) fn charge(
    context: &mut Context,
    trade: &mut Trade,
    barcode: &str,
    expected_wallet: Channel,
) {
    let digest = sha256_hex(barcode.as_bytes());
    let is_used = context.books.trades.has_used_barcode(&digest);
    let is_valid = wallet(barcode) == Some(expected_wallet);
    trade.opened = true;
    trade.barcode_digest = is_valid.then_some(digest);
    let now_ms = context.now_ms;
    let mut decline = |reason| trade.close(now_ms, CloseReason::Declined(reason));
    match barcode.get(barcode.len().saturating_sub(2)..) {
        _ if !is_valid => decline(Decline::Invalid),
        Some("01") => decline(Decline::InsufficientFunds),
        Some("02") => decline(Decline::Expired),
        _ if is_used => decline(Decline::Invalid),
        Some("03") => trade.confirms_ms = Some(now_ms + PASSWORD_DELAY_MS),
        Some("04") => {}
        ending => {
            if ending == Some("05") {
                context.fault = Some(Fault::LoseReply);
            }
            trade.apply_event(now_ms, Event::Paid);
            return context.save_and_notify(trade, Event::Paid);
        }
    }
    context.books.save(trade);
}
