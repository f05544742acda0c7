//! Names and numbers. Each number starts with its order's id, so any of them finds the order
//! without an index.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::money::Fen;
use crate::signing::sha256;

macro_rules! text_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(&self.0)
            }
        }
    };
}

text_id! {
    /// A merchant's name in the merchants file.
    MerchantId
}
text_id! {
    /// 20 digits; 16 for tills, whose field is that short.
    OrderId
}
text_id! {
    /// An attempt's number at its channel: the order id and 8 more digits.
    TradeNo
}
text_id! {
    /// The refunded attempt's number and 2 more digits.
    RefundNo
}

text_id! {
    /// 22 digits, a length that no other number of ours has.
    PayoutId
}
text_id! {
    /// A payout's only number at its channel: `P`, the payout's id and 8 more digits.
    PayoutNo
}

const PAYOUT_ID_DIGITS: usize = 22;
const PAYOUT_SUFFIX_DIGITS: usize = 8;
const SHORT_ORDER_ID_DIGITS: usize = 16;
const LONG_ORDER_ID_DIGITS: usize = 20;
const TRADE_SUFFIX_DIGITS: usize = 8;
const REFUND_SUFFIX_DIGITS: usize = 2;

fn is_number(text: &str, suffix_digits: usize) -> bool {
    [SHORT_ORDER_ID_DIGITS, LONG_ORDER_ID_DIGITS]
        .iter()
        .any(|digits| text.len() == digits + suffix_digits)
        && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number of `digits` digits that follows from `text`, and does not start with zero.
fn digits_of(text: &str, digits: usize) -> String {
    let lowest = (1..digits).fold(1_u128, |lowest, _| lowest * 10);
    let hash = sha256(text);
    let value = hash.iter().take(16).fold(0, |value, &byte| value << 8 | u128::from(byte));
    (lowest + value % (9 * lowest)).to_string()
}

fn without_suffix(number: &str, digits: usize) -> String {
    number.get(..number.len().saturating_sub(digits)).unwrap_or_default().to_owned()
}

impl MerchantId {
    /// An id that no merchant can have.
    pub(crate) const NOBODY: MerchantId = MerchantId(String::new());

    /// 1 to 32 letters, digits, `-` and `_`, so that it is safe in keys and URL paths.
    pub fn parse(text: &str) -> Option<MerchantId> {
        let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        ((1..=32).contains(&text.len()) && text.bytes().all(is_safe))
            .then(|| MerchantId(text.to_owned()))
    }
}

impl OrderId {
    /// Also accepts a payout's id: see [`PayoutId::as_order_id`].
    pub fn parse(text: &str) -> Option<OrderId> {
        (is_number(text, 0) || PayoutId::parse(text).is_some()).then(|| OrderId(text.to_owned()))
    }

    /// The payout that this id stands for, if it is not an order's.
    pub fn as_payout_id(&self) -> Option<PayoutId> {
        PayoutId::parse(&self.0)
    }

    /// The ids that an order with this reference may have, in the order in which they are tried.
    ///
    /// Because the id follows from the reference, one conditional write makes the reference unique
    /// and one read finds it. Later ids serve only when another order has the earlier ones.
    pub(crate) fn candidates(
        merchant: &MerchantId,
        reference: &Reference,
    ) -> impl Iterator<Item = OrderId> {
        let Reference { api, scope, number } = reference;
        let digits = if api.serves_tills() { SHORT_ORDER_ID_DIGITS } else { LONG_ORDER_ID_DIGITS };
        (0..4).map(move |probe| {
            let name = format!("{probe}|{merchant}|{api}|{}|{scope}{number}", scope.len());
            OrderId(digits_of(&name, digits))
        })
    }
}

impl PayoutId {
    pub fn parse(text: &str) -> Option<PayoutId> {
        let is_id = text.len() == PAYOUT_ID_DIGITS && text.bytes().all(|it| it.is_ascii_digit());
        is_id.then(|| PayoutId(text.to_owned()))
    }

    /// The id follows from the caller's reference, so a repeat collides with its original.
    pub(crate) fn of(merchant: &MerchantId, reference: &str) -> PayoutId {
        PayoutId(digits_of(&format!("payout|{merchant}|{reference}"), PAYOUT_ID_DIGITS))
    }

    /// A payout's ledger entries, events and notifications are stored as an order's are, under this.
    pub fn as_order_id(&self) -> OrderId {
        OrderId(self.0.clone())
    }
}

impl PayoutNo {
    pub fn parse(text: &str) -> Option<PayoutNo> {
        let (id, suffix) = text.strip_prefix('P')?.split_at_checked(PAYOUT_ID_DIGITS)?;
        let is_suffix =
            suffix.len() == PAYOUT_SUFFIX_DIGITS && suffix.bytes().all(|it| it.is_ascii_digit());
        PayoutId::parse(id).filter(|_| is_suffix).map(|_| PayoutNo(text.to_owned()))
    }

    /// Nothing in it is random. A payout that is made again after the table was restored from a
    /// backup thus gets the number that its channel has paid already.
    pub(crate) fn new(id: &PayoutId, payee: &str, amount: Fen) -> PayoutNo {
        PayoutNo(format!("P{id}{}", digits_of(&format!("{amount}|{payee}"), PAYOUT_SUFFIX_DIGITS)))
    }

    pub fn payout(&self) -> PayoutId {
        PayoutId(self.0.chars().skip(1).take(PAYOUT_ID_DIGITS).collect())
    }
}

impl TradeNo {
    pub fn parse(text: &str) -> Option<TradeNo> {
        is_number(text, TRADE_SUFFIX_DIGITS).then(|| TradeNo(text.to_owned()))
    }

    /// The salt keeps two deployments on one channel account from using the same number.
    pub(super) fn new(order: &OrderId, position: usize, salt: u64) -> TradeNo {
        TradeNo(format!("{order}{position:02}{:06}", salt % 1_000_000))
    }

    pub fn order(&self) -> OrderId {
        OrderId(without_suffix(&self.0, TRADE_SUFFIX_DIGITS))
    }
}

impl RefundNo {
    /// Also accepts the suffix, such as `_2`, that a restarted refund has at its channel.
    pub fn parse(text: &str) -> Option<RefundNo> {
        let number = text.split('_').next()?;
        is_number(number, TRADE_SUFFIX_DIGITS + REFUND_SUFFIX_DIGITS)
            .then(|| RefundNo(number.to_owned()))
    }

    pub(super) fn new(trade: &TradeNo, position: usize) -> RefundNo {
        RefundNo(format!("{trade}{position:02}"))
    }

    pub fn trade(&self) -> TradeNo {
        TradeNo(without_suffix(&self.0, REFUND_SUFFIX_DIGITS))
    }

    pub fn order(&self) -> OrderId {
        self.trade().order()
    }
}

/// The APIs that a key can be good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Api {
    Kiosk,
    Pos,
    App,
    Wallet,
    Shop,
    V1,
    /// The payouts of the v1 API, which a key must name besides `v1`. It has no orders.
    Payouts,
}

impl Api {
    /// The APIs that have orders.
    pub const ALL: [Api; 6] = [Api::Kiosk, Api::Pos, Api::App, Api::Wallet, Api::Shop, Api::V1];

    pub const fn name(self) -> &'static str {
        match self {
            Api::Kiosk => "kiosk",
            Api::Pos => "pos",
            Api::App => "app",
            Api::Wallet => "wallet",
            Api::Shop => "shop",
            Api::V1 => "v1",
            Api::Payouts => "payouts",
        }
    }

    /// Whether its callers are tills. Their order ids are short, and their sales alone can go
    /// through an aggregator.
    pub(crate) const fn serves_tills(self) -> bool {
        match self {
            Api::Pos => true,
            Api::Kiosk | Api::App | Api::Wallet | Api::Shop | Api::V1 | Api::Payouts => false,
        }
    }

    /// The first stored format that knows this API's name.
    pub(crate) const fn first_format(self) -> u32 {
        match self {
            Api::Kiosk | Api::Pos | Api::App | Api::Wallet | Api::Shop => 1,
            Api::V1 | Api::Payouts => 2,
        }
    }
}

impl fmt::Display for Api {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The caller's own name for an order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reference {
    pub api: Api,
    /// The device, app or client within which the number is unique. Empty if it is unique across
    /// the merchant.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub scope: String,
    pub number: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_id(api: Api, scope: &str, number: &str) -> OrderId {
        let reference = Reference { api, scope: scope.into(), number: number.into() };
        OrderId::candidates(&MerchantId("demo".into()), &reference).next().unwrap()
    }

    #[test]
    fn scope_and_number_cannot_run_into_each_other() {
        assert_ne!(first_id(Api::Kiosk, "ab", "c"), first_id(Api::Kiosk, "a", "bc"));
    }

    #[test]
    fn every_number_leads_back_to_its_order() {
        for api in Api::ALL {
            let order = first_id(api, "", "1");
            let trade = TradeNo::new(&order, 3, u64::MAX);
            let refund = RefundNo::new(&trade, 12);
            assert_eq!(TradeNo::parse(trade.as_str()).unwrap().order(), order);
            assert_eq!(RefundNo::parse(&format!("{refund}_2")).unwrap().order(), order);
            assert_eq!(TradeNo::parse(refund.as_str()), None);
        }
    }
}
