//! The error codes that channels answer with, each only where it could be true.

use std::sync::Arc;

use serde_json::json;

use super::{Request, Trade, pay};
use crate::faults::{Code, Fault};
use crate::sim::Sim;

/// The code with which a channel answers this call, if any.
pub(super) fn draw(sim: &Arc<Sim>, call: &str, request: &Request) -> Option<&'static str> {
    let books = sim.books();
    let trade = books.iter().find(|trade| mentions(request, &trade.out_trade_no))?;
    let (class, codes) = Fault::ALL.into_iter().find_map(|(fault, _)| {
        let Fault::Code(class) = fault else { return None };
        let codes = possible_codes(class, call, request, trade);
        (!codes.is_empty() && sim.injects(fault)).then_some((class, codes))
    })?;
    if class == Code::UserPaying && !sim.rng.one_in(4) {
        tokio::spawn(confirm_late(sim.clone(), trade.out_trade_no.clone()));
    }
    let code = sim.rng.pick(codes);
    sim.note(format_args!("{} answers {code}", trade.channel));
    Some(code)
}

pub(super) fn mentions(request: &Request, number: &str) -> bool {
    String::from_utf8_lossy(request.body()).contains(number)
}

fn possible_codes(
    class: Code,
    call: &str,
    request: &Request,
    trade: &Trade,
) -> &'static [&'static str] {
    let is_refund = call == "alipay.trade.refund";
    // Alipay recognises a refund that it has made before it looks for obstacles.
    let is_new = is_refund && !trade.refunds.iter().any(|it| mentions(request, &it.number));
    let is_confirming = trade.state == "waiting";
    match class {
        Code::RefundRefused if is_new => {
            &["ACQ.BUYER_ENABLE_STATUS_FORBID", "ACQ.BUYER_ERROR", "ACQ.TRADE_SETTLE_ERROR"]
        }
        Code::RefundRefusedForNow if is_new => &[
            "ACQ.REASON_TRADE_BEEN_FREEZEN",
            "ACQ.REFUND_CHARGE_ERROR",
            "ACQ.REFUND_ACCOUNT_NOT_EXIST",
        ],
        // A trade closes once all of it has gone back, even by the refund that is being repeated.
        Code::RefundQueryFirst if is_refund && trade.kept().is_zero() => {
            &["ACQ.TRADE_HAS_CLOSE", "ACQ.TRADE_STATUS_ERROR", "ACQ.REASON_TRADE_STATUS_INVALID"]
        }
        Code::RefundQueryFirst if is_new => &["ACQ.TRADE_NOT_ALLOW_REFUND"],
        Code::RefundCredentials if is_refund => &[
            "isv.invalid-signature",
            "isv.insufficient-isv-permissions",
            "isv.invalid-app-id",
            "ACQ.ACCESS_FORBIDDEN",
        ],
        Code::RefundUnlisted if is_refund => &["ACQ.NOT_YET_PUBLISHED"],
        Code::UserPaying if is_confirming && call.ends_with("/reverse") => &["USERPAYING"],
        Code::PayError if is_confirming && call == "/pay/orderquery" => &["PAYERROR"],
        _ => &[],
    }
}

/// The payer finishes typing the password, before the next reverse or after it.
async fn confirm_late(sim: Arc<Sim>, number: String) {
    sim.rng.pause(&[100, 3_000, 30_000]).await;
    let is_paid = || sim.books().iter().any(|it| it.out_trade_no == number && it.is_paid());
    if !is_paid() {
        pay(&sim, &json!(number)).await;
        if is_paid() {
            sim.record_event("payments after a refused reverse");
        }
    }
}
