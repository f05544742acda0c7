//! The channels' own books, as the sandbox shows them.

use feiqian_shared::model::Refund;
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use serde::Deserialize;

/// A trade in a channel's own books.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct Trade {
    pub(crate) channel: String,
    /// The name of the account that it is at.
    #[serde(rename = "merchant")]
    pub(crate) account: String,
    /// The name of the service provider that it went through.
    pub(crate) provider: Option<String>,
    pub(crate) out_trade_no: String,
    pub(crate) transaction_id: String,
    pub(crate) subject: String,
    pub(crate) amount: Fen,
    pub(crate) state: String,
    pub(crate) refunded: Fen,
    pub(crate) reversed: bool,
    pub(crate) refunds: Vec<ChannelRefund>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct ChannelRefund {
    pub(crate) number: String,
    pub(crate) amount: Fen,
    pub(crate) state: String,
    pub(crate) accepted_at_ms: Timestamp,
    pub(crate) by_staff: bool,
}

impl Trade {
    pub(crate) fn is_paid(&self) -> bool {
        self.state == "paid"
    }

    pub(crate) fn by_staff(&self) -> Fen {
        self.refunds.iter().filter(|refund| refund.by_staff).map(|refund| refund.amount).sum()
    }

    /// What the payer is out of pocket.
    pub(crate) fn kept(&self) -> Fen {
        if self.is_paid() { self.amount.saturating_sub(self.refunded) } else { Fen::ZERO }
    }
}

pub(crate) fn at_channel<'a>(books: &'a [Trade], refund: &Refund) -> Option<&'a ChannelRefund> {
    // Shouqianba is given only the number's end.
    let is_it = |taken: &&ChannelRefund| refund.channel_number().ends_with(&taken.number);
    trade_of(books, refund)?.refunds.iter().find(is_it)
}

/// Whether the channel has made the refund, in the form in which it is being sent.
pub(crate) fn has_gone_back(books: &[Trade], refund: &Refund) -> bool {
    if is_reversal(refund) {
        return trade_of(books, refund).is_some_and(|trade| trade.reversed);
    }
    at_channel(books, refund).is_some_and(|taken| taken.state == "succeeded")
}

pub(crate) fn is_reversal(refund: &Refund) -> bool {
    serde_json::json!(refund)["by_reversal"] == true
}

fn trade_of<'a>(books: &'a [Trade], refund: &Refund) -> Option<&'a Trade> {
    books.iter().find(|trade| trade.out_trade_no == refund.number.trade().as_str())
}
