//! Asking Alipay for a day's trade bill.

use std::time::Duration;

use bytes::Bytes;
use serde_json::json;

use super::Alipay;
use super::request::Call;
use crate::channels::{BillOffer, Download, wire};
use crate::model::Outcome;
use crate::time::Day;

/// Alipay says "no such bill" both before one is ready and of a day without trades. This long after
/// the day, it means the second.
const SURELY_READY_AFTER: Duration = Duration::from_hours(18);

impl Alipay {
    pub(super) async fn ask_for_bill(&self, day: Day) -> Outcome<BillOffer> {
        let content = json!({ "bill_type": "trade", "bill_date": day });
        let call = Call::new("alipay.data.dataservice.bill.downloadurl.query", content);
        let reply = self.gateway.call(&call).await?;
        reply.heed_unsigned_refusal()?;
        let fails_with = |codes: [&str; 2]| codes.iter().any(|code| reply.fails_with(code));
        let is_absent = fails_with(["BILL_NOT_EXIST", "isp.bill_not_exist"]);
        if is_absent && self.gateway.world.now() < day.end() + SURELY_READY_AFTER {
            return Ok(BillOffer::NotReady);
        }
        if is_absent || fails_with(["NO_BILL_DATA", "BILL_DATE_BEFORE_REGISTRATION"]) {
            return Ok(BillOffer::NoTrades);
        }
        let fields = reply.success()?;
        if fields.get("bill_file_code") == Some("EMPTY_DATA_WITH_BILL_FILE") {
            return Ok(BillOffer::NoTrades);
        }
        let head = http::Request::get(fields.require("bill_download_url")?);
        let request = wire::request(head, Bytes::new())?;
        Ok(BillOffer::Ready(Box::new(Download { request, sha1: None })))
    }
}
