//! Asking WeChat Pay for a day's trade bill.

use http::Method;
use serde::Deserialize;

use super::Wechat;
use super::codes::{self, Meaning};
use super::signature::{Stamp, signed_request};
use super::v3::Call;
use crate::channels::{BillOffer, Download};
use crate::model::Outcome;
use crate::time::Day;

#[derive(Deserialize)]
struct Offer {
    hash_value: String,
    download_url: String,
}

impl Wechat {
    pub(super) async fn ask_for_bill(&self, day: Day) -> Outcome<BillOffer> {
        let path = format!("/v3/bill/tradebill?bill_date={day}&bill_type=ALL&tar_type=GZIP");
        let reply = self.client.call(Call::get(path, codes::BILL)).await?;
        match reply.meaning() {
            Meaning::Waiting => return Ok(BillOffer::NotReady),
            Meaning::Absent => return Ok(BillOffer::NoTrades),
            _ => {}
        }
        let Offer { hash_value, download_url } = reply.json()?;
        let stamp = Stamp::new(&self.client.world);
        let request =
            signed_request(self.account(), &stamp, Method::GET, &download_url, String::new())?;
        Ok(BillOffer::Ready(Box::new(Download { request, sha1: Some(hash_value) })))
    }
}
