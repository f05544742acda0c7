//! What each operation of WeChat Pay v3 takes and returns.

use std::sync::Arc;

use bytes::Bytes;
use serde_json::Value;

use super::failure::Failure;
use crate::books::accounts::Account;
use crate::books::{Channel, Trade, TradeKey};
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::fields::Fields;

/// An authenticated v3 request.
pub(super) struct Call {
    pub(super) account: Arc<Account>,
    pub(super) mode: SigningMode,
    /// The JSON body of a POST, or the query of a GET.
    pub(super) input: Value,
}

impl Call {
    pub(super) fn fields(&self) -> Fields<'_> {
        Fields::new(&self.input)
    }

    pub(super) fn find(&self, context: &Context, key: TradeKey) -> Option<Trade> {
        context.books.trades.find(Channel::Wechat, &self.account.name, key)
    }
}

pub(super) enum Success {
    Json(Value),
    NoContent,
    /// Bills are the one reply that is not signed.
    File(Bytes),
}

pub(super) type Outcome = Result<Success, Failure>;
