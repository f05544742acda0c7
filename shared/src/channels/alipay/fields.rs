//! The fields of a reply or a notification, which share their names and formats.

use std::collections::BTreeMap;

use crate::channels::wire::missing;
use crate::model::{Outcome, Receipt};
use crate::money::Fen;
use crate::time::Timestamp;

pub(super) struct Fields(pub(super) BTreeMap<String, String>);

impl Fields {
    /// An empty field counts as absent.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub(super) fn require(&self, name: &str) -> Outcome<&str> {
        self.get(name).ok_or_else(|| missing(name))
    }

    /// Alipay writes `0.00` for an amount that it does not know, so that counts as absent too.
    pub(super) fn amount(&self, name: &str) -> Option<Fen> {
        Fen::parse_yuan(self.get(name)?).ok().filter(|amount| !amount.is_zero())
    }

    pub(super) fn time(&self, name: &str) -> Option<Timestamp> {
        Timestamp::parse(self.get(name)?, "%Y-%m-%d %H:%M:%S%.f")
    }

    pub(super) fn is_paid(&self) -> bool {
        matches!(self.get("trade_status"), Some("TRADE_SUCCESS" | "TRADE_FINISHED"))
    }

    pub(super) fn receipt(&self) -> Outcome<Receipt> {
        let payer_ids = ["buyer_user_id", "buyer_id", "buyer_open_id"];
        Ok(Receipt {
            transaction_id: self.require("trade_no")?.to_owned(),
            total: self.amount("total_amount").ok_or_else(|| missing("total_amount"))?,
            cash: self.amount("buyer_pay_amount"),
            settled: self.amount("receipt_amount"),
            payer_id: payer_ids.iter().find_map(|name| self.get(name)).map(str::to_owned),
            payer_login: self.get("buyer_logon_id").map(str::to_owned),
            payway: None,
            refunded: None,
            paid_at: self.time("gmt_payment").or_else(|| self.time("send_pay_date")),
        })
    }
}
