//! Asking Alipay for a day's trade bill.

use std::time::Duration;

use bytes::Bytes;
use serde_json::json;

use super::codes::{self, Meaning};
use super::request::Call;
use super::{Alipay, BILL_FORMAT};
use crate::channels::bills::{BillAvailability, Download, FetchError};
use crate::channels::wire;
use crate::time::{Day, Timestamp};

/// Alipay says "no such bill" both before one is ready and of a day without trades. This long after
/// the day, it means the second.
const SURELY_READY_AFTER: Duration = Duration::from_hours(18);

impl Alipay {
    pub(super) async fn fetch_bill(
        &self,
        day: Day,
        deadline: Timestamp,
    ) -> Result<BillAvailability, FetchError> {
        let content = json!({ "bill_type": "trade", "bill_date": day });
        let call =
            Call::new("alipay.data.dataservice.bill.downloadurl.query", codes::BILL, content);
        let reply = self.gateway.call(&call).await?;
        reply.fail_on_unsigned_refusal()?;
        let is_absent = reply.means(Meaning::Absent);
        if is_absent && self.gateway.world.now() < day.end() + SURELY_READY_AFTER {
            return Ok(BillAvailability::NotReady);
        }
        if is_absent || reply.means(Meaning::Empty) {
            return Ok(BillAvailability::NoTrades);
        }
        let fields = reply.success()?;
        if fields.get("bill_file_code") == Some("EMPTY_DATA_WITH_BILL_FILE") {
            return Ok(BillAvailability::NoTrades);
        }
        let head = http::Request::get(fields.require("bill_download_url")?);
        let request = wire::request(head, Bytes::new())?;
        Download { request, sha1: None, sub_merchant: None }
            .read(&BILL_FORMAT, &self.gateway.world, deadline)
            .await
    }
}
