//! What each operation of WeChat Pay v3 takes and returns.

use std::sync::Arc;

use bytes::Bytes;
use serde_json::Value;

use super::failure::Failure;
use super::partner;
use crate::books::accounts::Account;
use crate::books::{Channel, Seller, Trade, TradeKey};
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::fields::{Fields, Invalid, Max};

/// An authenticated v3 request.
pub(super) struct Call {
    pub(super) account: Arc<Account>,
    pub(super) mode: SigningMode,
    /// The `Wechatpay-Serial` header, which names the key that encrypted any name in the body.
    pub(super) serial: String,
    /// Whether the path is one of those under `/v3/pay/partner`.
    pub(super) is_partner: bool,
    /// The JSON body of a POST, or the query of a GET.
    pub(super) input: Value,
}

impl Call {
    pub(super) fn fields(&self) -> Fields<'_> {
        Fields::new(&self.input)
    }

    /// The seller of a call about an order, which names the caller as well.
    pub(super) fn order_seller(&self, context: &Context) -> Result<Seller, Failure> {
        let (fields, max) = (self.fields(), Max::Bytes(32));
        let name = if self.is_partner { "sp_mchid" } else { "mchid" };
        if fields.text(name, max)? != self.account.mch_id {
            return Err(Invalid::new(name, "differs from the one in Authorization").into());
        }
        let sub_mchid = self.is_partner.then(|| fields.text("sub_mchid", max)).transpose()?;
        Ok(partner::seller(context, &self.account, sub_mchid)?)
    }

    /// The seller of a call whose path serves merchants and providers alike.
    pub(super) fn seller(&self, context: &Context) -> Result<Seller, Failure> {
        let sub_mchid = self.fields().optional_text("sub_mchid", Max::Bytes(32))?;
        Ok(partner::seller(context, &self.account, sub_mchid)?)
    }
}

pub(super) fn find_trade(
    context: &Context,
    seller: &Seller,
    key: TradeKey,
) -> Result<Option<Trade>, Failure> {
    partner::check_number(context, seller.owner(), key)?;
    Ok(context.books.trades.find(Channel::Wechat, seller.owner(), key))
}

pub(super) enum Success {
    Json(Value),
    NoContent,
    /// Bills are the one reply that is not signed.
    File(Bytes),
}

pub(super) type Outcome = Result<Success, Failure>;
