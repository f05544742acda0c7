//! Turning Shouqianba's number for a trade, which the payer's phone shows, into ours.

use serde_json::json;

use super::Shouqianba;
use crate::channels::wire::unknown;
use crate::model::Outcome;

/// Shouqianba's numbers have 16 digits today. Much shorter or longer text is not worth a call.
const SN_DIGITS: std::ops::RangeInclusive<usize> = 12..=32;

impl Shouqianba {
    /// The `client_sn` of the merchant's trade that has this `sn`, if there is one.
    pub(crate) async fn trade_with_sn(&self, terminal: &str, sn: &str) -> Outcome<Option<String>> {
        if !SN_DIGITS.contains(&sn.len()) || !sn.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        let fields = json!({ "sn": sn });
        let reply = self.call_as(terminal, "query", fields, |reason| unknown(reason)).await?;
        if reply.finds_no_order() {
            return Ok(None);
        }
        reply.success()?.require("client_sn").map(Some)
    }
}
