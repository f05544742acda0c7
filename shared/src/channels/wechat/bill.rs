//! Asking WeChat Pay for a day's trade bill.

use http::Method;
use serde::Deserialize;

use super::codes::{self, Meaning};
use super::signature::{Stamp, signed_request};
use super::v3::Call;
use super::{BILL_FORMAT, Wechat};
use crate::channels::bills::{BillAvailability, Download, FetchError};
use crate::time::{Day, Timestamp};

#[derive(Deserialize)]
struct Offer {
    hash_value: String,
    download_url: String,
}

impl Wechat {
    pub(super) async fn fetch_bill(
        &self,
        day: Day,
        deadline: Timestamp,
    ) -> Result<BillAvailability, FetchError> {
        let sub_mchid = self.account().sub_mchid();
        let whose = sub_mchid.map(|id| format!("&sub_mchid={id}")).unwrap_or_default();
        let path = format!("/v3/bill/tradebill?bill_date={day}{whose}&bill_type=ALL&tar_type=GZIP");
        let reply = self.client.call(Call::get(path, codes::BILL)).await?;
        match reply.meaning() {
            Meaning::Waiting => return Ok(BillAvailability::NotReady),
            Meaning::Absent => return Ok(BillAvailability::NoTrades),
            _ => {}
        }
        let Offer { hash_value, download_url } = reply.json()?;
        let stamp = Stamp::new(&self.client.world);
        let request =
            signed_request(self.account(), &stamp, Method::GET, &download_url, String::new())?;
        let download = Download {
            request,
            sha1: Some(hash_value),
            sub_merchant: sub_mchid.map(str::to_owned),
        };
        download.read(&BILL_FORMAT, &self.client.world, deadline).await
    }
}
