//! Partner mode: which merchant a call is for, on v2 and v3.

use std::sync::Arc;

use crate::books::accounts::Account;
use crate::books::{Channel, Owner, Seller, TradeKey};
use crate::context::Context;

/// What the `other_merchant` fault puts in a reply.
pub(super) const OTHER_MCH_ID: &str = "1900000999";

/// An error that v2 and v3 give with the same code and message.
#[derive(Clone, Copy)]
pub(super) struct Refusal {
    pub(super) code: &'static str,
    pub(super) message: &'static str,
}

pub(super) const NO_SUB_MERCHANT: Refusal =
    Refusal { code: "PARAM_ERROR", message: "受理机构必须传入sub_mch_id" };
const NO_MANDATE: Refusal = Refusal { code: "NO_AUTH", message: "受理关系不存在" };
pub(super) const ANOTHERS_TRADE: Refusal =
    Refusal { code: "INVALID_REQUEST", message: "子商户号和订单信息不匹配" };

/// A provider must name a merchant that has authorised it. Any other caller must name none.
pub(super) fn seller(
    context: &Context,
    caller: &Arc<Account>,
    sub_mch_id: Option<&str>,
) -> Result<Seller, Refusal> {
    let (books, caller) = (&context.books, Arc::clone(caller));
    match sub_mch_id {
        None if books.providers.is_provider(&caller.name) => Err(NO_SUB_MERCHANT),
        None => Ok(Seller { merchant: caller, provider: None }),
        Some(id) => {
            let merchant = books.account_with(|account| &account.mch_id, id);
            let merchant = merchant.filter(|it| books.providers.is_granted(&caller.name, &it.name));
            Ok(Seller { merchant: merchant.ok_or(NO_MANDATE)?, provider: Some(caller) })
        }
    }
}

/// Refuses a number that the provider has used for another of its merchants.
pub(super) fn check_number(context: &Context, owner: Owner, key: TradeKey) -> Result<(), Refusal> {
    if owner.provider.is_none() {
        return Ok(());
    }
    let anothers = context.books.trades.find_where(key, |trade| {
        trade.channel == Channel::Wechat
            && trade.owner().provider == owner.provider
            && trade.owner() != owner
    });
    anothers.map_or(Ok(()), |_| Err(ANOTHERS_TRADE))
}
