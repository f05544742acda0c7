//! The controls that play a payee, and list the payouts.

use serde_json::{Value, json};

use super::{copies, read_payment, reply_after_callbacks, reply_with_rows};
use crate::books::{Payout, PayoutState};
use crate::callbacks::Answer;
use crate::context::Context;
use crate::payee;
use crate::wire::fields::{Fields, Max};
use crate::wire::rejection::Rejection;

const MAX_NUMBER: Max = Max::Bytes(256);

pub(super) fn list(context: &mut Context, _: &Fields) -> Result<Answer, Rejection> {
    reply_with_rows(context.books.payouts.all().map(|payout| row(&payout)))
}

pub(super) fn confirm(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let payment = read_payment(fields, &["amount", "mch_id", "probe"])?;
    let (payout, batch) = payee::confirm(context, fields.text("number", MAX_NUMBER)?, &payment)?;
    reply_after_callbacks(batch, row(&payout))
}

pub(super) fn send_back(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let (number, callbacks) = (fields.text("number", MAX_NUMBER)?, copies(fields, "callbacks")?);
    let (payout, batch) = payee::send_back(context, number, callbacks)?;
    reply_after_callbacks(batch, row(&payout))
}

fn row(payout: &Payout) -> Value {
    json!({
        "channel": payout.channel,
        "merchant": payout.merchant,
        "number": payout.number,
        "amount": payout.amount,
        "state": payout.state.name(),
        "payee": payout.payee,
        "name": payout.name,
        "remark": payout.remark,
        "created_at_ms": payout.created_ms,
        "cancelled": payout.state == PayoutState::Cancelled,
    })
}
