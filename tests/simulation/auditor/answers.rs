//! No answer given to a caller was untrue, either then or in the end.

use feiqian_shared::model::{Consumption, Order, OrderState, RefundState};
use feiqian_shared::money::Fen;

use super::{Audit, Require, kept_trades, trades_of};
use crate::evidence::{Answer, Claim};
use crate::outside::{Version, has_gone_back};

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for answer in &audit.evidence.answers {
        let Answer { order, claim, given_at, .. } = answer;
        let time = given_at.format("%d %H:%M:%S%.3f");
        require(is_true(audit, answer), format!("untrue of {order} at {time}: {claim:?}"));
    }
}

fn is_true(audit: &Audit<'_>, answer: &Answer) -> bool {
    let is_spendable = |fen: &Fen, balance| i64::try_from(fen.get()).unwrap() <= balance;
    match (&answer.claim, audit.order(&answer.order)) {
        (Claim::Balance(fen), _) => {
            wallet_was(audit, answer, |balance, _| u64::try_from(balance) == Ok(fen.get()))
        }
        (Claim::CannotSpend(fen), order) => {
            let asked = audit.evidence.purchases.iter().filter(|number| **number == answer.order);
            wallet_was(audit, answer, |balance, is_locked| is_locked || !is_spendable(fen, balance))
                && (order.is_none() || asked.count() > times_told(audit, answer))
        }
        (_, Some(order)) => is_true_of(audit, answer, order),
        (claim, None) => matches!(claim, Claim::Void(_) | Claim::RefundDenied(..)),
    }
}

fn is_true_of(audit: &Audit<'_>, answer: &Answer, order: &Order) -> bool {
    let (then, now) = (&answer.books, &audit.books);
    // An operator's retry goes on under the caller's number.
    let tries = |name: &str| {
        Vec::from_iter(order.requested_refunds().filter(|refund| refund.reference == name))
    };
    match &answer.claim {
        // After a wrong finding, these answers only repeat the operator's mistake. The books are
        // still checked.
        Claim::Paid
        | Claim::Charged(_)
        | Claim::Returned(_)
        | Claim::Closed
        | Claim::Void(_)
        | Claim::RefundSucceeded(_)
        | Claim::RefundFailed(_)
            if audit.was_misled(order) =>
        {
            true
        }
        Claim::Placed(amount) => order.amount == *amount,
        // The channel may have been paid already, but the gateway had not heard.
        Claim::Unpaid => !audit
            .versions_of(order)
            .any(|(written_at, version)| *written_at < answer.asked_at && version.is_paid()),
        Claim::Paid => order.is_paid() && kept_trades(then, order).any(|trade| trade.is_paid()),
        Claim::Closed => {
            matches!(order.state, OrderState::Closed { .. })
                && trades_of(now, order).all(|trade| audit.kept(trade).is_zero())
        }
        Claim::Charged(subject) => {
            kept_trades(then, order).any(|trade| trade.is_paid() && trade.subject == *subject)
        }
        Claim::Void(subject) => trades_of(now, order)
            .all(|trade| trade.subject != *subject || audit.kept(trade).is_zero()),
        Claim::Returned(amount) => {
            kept_trades(then, order).map(|trade| trade.refunded).sum::<Fen>() >= *amount
        }
        Claim::RefundAccepted(name, amount) => {
            order.refund_named(name).is_some_and(|refund| refund.amount == *amount)
        }
        Claim::RefundDenied(name, _) => {
            let requests = audit.evidence.refund_requests.iter();
            let asked = requests.filter(|it| it.order == answer.order && it.reference == *name);
            order.refund_named(name).is_none() || asked.count() > times_told(audit, answer)
        }
        Claim::RefundSucceeded(name) => tries(name).iter().any(|it| has_gone_back(then, it)),
        Claim::RefundFailed(name) => {
            tries(name).iter().any(|it| it.state == RefundState::Failed && !has_gone_back(now, it))
        }
        Claim::RefundCancelled(number) => order
            .refund(number)
            .is_some_and(|refund| refund.state == RefundState::Failed && refund.sent_at.is_none()),
        Claim::ReturnedToWallet(key) => order.wallet_refunds.iter().any(|it| it.reference == *key),
        Claim::Adjusted => order.adjustment.is_some(),
        Claim::Consumed(has_succeeded) => {
            let expected =
                if *has_succeeded { Consumption::Succeeded } else { Consumption::Failed };
            order.wallet.as_ref().is_some_and(|wallet| wallet.consumption == Some(expected))
        }
        Claim::Balance(_) | Claim::CannotSpend(_) => unreachable!("these are about the wallet"),
    }
}

/// How often the caller got this refusal. A refused request may be stored only if it was sent more
/// often than that.
fn times_told(audit: &Audit<'_>, answer: &Answer) -> usize {
    let answers = audit.evidence.answers.iter();
    answers.filter(|other| (&other.order, &other.claim) == (&answer.order, &answer.claim)).count()
}

/// Whether the wallet's balance and lock satisfied `fits` at some moment between the request and
/// its answer.
fn wallet_was(audit: &Audit<'_>, answer: &Answer, fits: impl Fn(i64, bool) -> bool) -> bool {
    let state = |version: &Version| (version.balance(), version.is_locked());
    let first = Version::at(&audit.wallet, answer.asked_at).map_or((0, false), state);
    let span = answer.asked_at..=answer.given_at;
    let later = audit.wallet.iter().filter(|version| span.contains(&version.written_at));
    later.map(state).chain([first]).any(|(balance, is_locked)| fits(balance, is_locked))
}
