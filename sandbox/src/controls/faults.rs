//! The control that injects faults.

use serde_json::json;

use super::reply_now;
use crate::books::Channel;
use crate::books::faults::{Fault, Operation};
use crate::callbacks::Answer;
use crate::context::Context;
use crate::wire::fields::{Fields, Max};
use crate::wire::rejection::Rejection;

pub(super) fn set(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    let operation: Operation = fields.require("operation", fields.typed("operation")?)?;
    let code = fields.optional_text("code", Max::Bytes(128))?;
    if code.is_some_and(|code| !code.bytes().all(|it| it.is_ascii_graphic())) {
        return Err(fields.invalid("code", "must be printable ASCII without spaces").into());
    }
    // A `code` implies `Fault::Code`, so a request that has one may leave `fault` out.
    let fault: Fault = match (fields.typed("fault")?, code) {
        (None | Some(Fault::Code | Fault::Refuse), Some(_)) => Fault::Code,
        (Some(_), Some(_)) => {
            return Err(fields.invalid("code", "does not go with this fault").into());
        }
        (Some(Fault::Code), None) => fields.require("code", None)?,
        (fault, None) => fields.require("fault", fault)?,
    };
    let times = fields.integer("times", 0..=i64::MAX)?.unwrap_or(1);
    if !Operation::all_at(channel).contains(&operation) {
        return Err(fields.invalid("operation", "does not exist at this channel").into());
    }
    if !fault.applies_to(channel, operation) {
        return Err(fields.invalid("fault", "cannot strike this operation at this channel").into());
    }
    if let Some(code) = code {
        context.books.faults.set_code(channel, operation, code);
    }
    context.books.faults.set(channel, operation, fault, times);
    reply_now(
        &json!({ "channel": channel, "operation": operation, "fault": fault, "times": times }),
    )
}
