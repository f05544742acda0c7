//! Every trade is at the account that its attempt names, and a removed merchant started nothing.

use std::time::Duration;

use super::{Audit, Require, trades_of};
use crate::administrator::CACHE_LIFETIME;
use crate::evidence::Claim;

/// A request that was accepted just before the caches expired has ended after this long.
const LONGEST_REQUEST: Duration = Duration::from_mins(1);

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for order in &audit.orders {
        for trade in trades_of(&audit.books, order) {
            let enroll = |name: &String| audit.sim.channels.sandbox.enroll(name);
            let (given, provider) = (enroll(&trade.account), trade.provider.as_ref().map(enroll));
            let actual = match (&*trade.channel, provider.map(|it| (it.wechat, it.alipay.app_id))) {
                ("wechat", provider) => {
                    (given.wechat.mch_id, given.wechat.app_id, provider.map(|it| it.0.mch_id))
                }
                ("alipay", Some((_, app))) => (given.alipay.seller_id, app.clone(), Some(app)),
                ("alipay", None) => (given.alipay.seller_id, given.alipay.app_id, None),
                _ => (given.shouqianba.merchant_id, given.shouqianba.vendor_app_id, None),
            };
            if trade.provider.is_some() && trade.is_paid() {
                audit.sim.trace.count(&format!("paid through a provider: {}", trade.channel));
            }
            let number = &trade.out_trade_no;
            let attempt = order.attempts.iter().find(|it| it.trade.number.as_str() == number);
            let named = attempt.and_then(|attempt| attempt.trade.context.account.clone());
            let named =
                named.map(|account| (account.merchant_number, account.app_id, account.provider));
            require(
                named.as_ref() == Some(&actual),
                format!("{number} is at {actual:?}, not {named:?}"),
            );
        }
    }
    check_removal(audit, require);
}

fn check_removal(audit: &Audit<'_>, require: Require<'_>) {
    let Some(removed) = &audit.evidence.removed else { return };
    let refused = removed.start + CACHE_LIFETIME..removed.end;
    for answer in audit.evidence.answers.iter().filter(|it| refused.contains(&it.asked_at)) {
        let violation = format!("a removed merchant placed {}", answer.order);
        require(!matches!(answer.claim, Claim::Placed(_)), violation);
    }
    let idle = refused.start + LONGEST_REQUEST..refused.end;
    for order in &audit.orders {
        let mut starts = order.attempts.iter().map(|it| it.created_at).chain([order.created_at]);
        let violation = format!("a removed merchant started a payment of {}", order.id);
        require(!starts.any(|start| idle.contains(&start)), violation);
    }
}
