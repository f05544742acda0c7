//! Whatever happens to an order, in whatever order, its books stay true.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{
    Change, NewAttempt, NewOrder, NewRefund, RefundEvidence, RefundStep, RequestToken, WalletOrder,
};
use crate::model::{
    Account, Api, AttemptState, ChannelError, ChannelId, CloseReason, Details, Entry, FoundOutcome,
    Launch, MerchantId, Order, OrderId, OrderState, Receipt, Reference, Refund, RefundProgress,
    RefundState, Refusal, RefusalKind, Resolution, Scene, Side, Source, TradeState, WalletId,
};
use crate::money::Fen;
use crate::secret::Secret;
use crate::time::Timestamp;

const PRICE: Fen = Fen::new(100);

/// An event's kind, and two numbers that choose among its variants and targets.
type Event = (u8, usize, usize);

pub(super) fn new_order(is_wallet: bool) -> Change {
    let reference = Reference { api: Api::Shop, scope: String::new(), number: "1".into() };
    let wallet = WalletId { account_type: "game".into(), account_id: "1".into() };
    let new = NewOrder {
        lifetime: Some(Duration::from_mins(30)),
        wallet: is_wallet.then_some(WalletOrder::Recharge(wallet)),
        ..NewOrder::new(reference, "Tea".into(), PRICE)
    };
    let (merchant, now) = (MerchantId::parse("demo").unwrap(), Timestamp::from_secs(0));
    let id = OrderId::candidates(&merchant, &new.reference).next().unwrap();
    Change { auto_refunds: Some(true), ..Change::new(new.build(id, merchant, now), now) }
}

fn pick<T: Clone>(choices: &[T], choice: usize) -> Option<T> {
    choices.get(choice % choices.len().max(1)).cloned()
}

fn refused<T>(kind: RefusalKind) -> Result<T, ChannelError> {
    Err(ChannelError::Refused(Refusal::new(kind, "NO", "no")))
}

/// `None` if the event has no target or is denied. `steps` are the refund calls still unanswered.
fn apply(change: &mut Change, steps: &mut Vec<RefundStep>, (kind, a, b): Event) -> Option<()> {
    let trade = pick(&change.order.attempts, a).map(|attempt| attempt.trade.number);
    let unknown = ChannelError::Unknown("lost".into());
    match kind {
        0 | 1 => {
            let scene = pick(&[Scene::Qr, Scene::App, Scene::Barcode], b)?;
            let new = NewAttempt {
                barcode: (scene == Scene::Barcode).then(|| Secret::new(a.to_string())),
                exclusive: scene == Scene::Barcode,
                handling_fee: Fen::new(1),
                ..NewAttempt::new(pick(&ChannelId::ALL, a)?, scene)
            };
            let salt = change.order.attempts.len() as u64;
            change.start(&new, RequestToken { salt, began_at: change.now }).ok()?;
        }
        2 => {
            let answers =
                [Ok(Launch::QrCode("code".into())), refused(RefusalKind::Other), Err(unknown)];
            change.created(&trade?, &pick(&answers, b)?);
        }
        3 | 4 => {
            let paid = TradeState::Paid(Receipt { total: PRICE, ..Receipt::default() });
            let states = [paid, TradeState::Absent, TradeState::Waiting, TradeState::Closed(None)];
            change.observe(&trade?, &pick(&states, b)?, Source::Query, change.now);
        }
        5 if b % 4 == 0 => change.close(CloseReason::Cancelled),
        5 => drop(change.begin_reversal(&trade?)),
        6 => {
            change.now = change.now + Duration::from_secs(pick(&[1, 20, 130, 2000], b)?);
            change.expire_if_due();
            change.expire_attempts();
            change.claim_checks();
        }
        7 if b % 8 == 0 => drop(change.revoke(&Details::default()).ok()?),
        7 => {
            let amount = pick(&[None, Some(Fen::new(30)), Some(Fen::new(60))], b)?;
            let new = NewRefund { reference: a.to_string(), amount, ..NewRefund::default() };
            change.request_refund(&new).ok()?;
        }
        8 => steps.extend(change.claim_refund_step()),
        11.. => return intervene(change, (kind, a, b)),
        _ => {
            let answers = [
                Ok(RefundProgress::Succeeded { refund_id: None, refunded_at: None }),
                Ok(RefundProgress::Absent),
                Ok(RefundProgress::Processing),
                Ok(RefundProgress::Closed),
                refused(RefusalKind::Other),
                refused(RefusalKind::MerchantBalance),
                Err(unknown),
            ];
            let step = pick(steps, a)?;
            steps.extend(change.refund_answered(&step, &pick(&answers, b)?));
        }
    }
    Some(())
}

/// What operators and staff do, and what a channel then says of it.
fn intervene(change: &mut Change, (kind, a, b): Event) -> Option<()> {
    let trade = pick(&change.order.attempts, a).map(|attempt| attempt.trade.number);
    let refund = pick(&change.order.refunds, a);
    let by = Resolution { operator: "ann".into(), note: b.to_string(), at: change.now };
    let outcomes =
        [FoundOutcome::Happened, FoundOutcome::DidNotHappen, FoundOutcome::ReturnedByHand];
    let amount = pick(&[Fen::new(30), Fen::new(60), PRICE], b / 2)?;
    match kind {
        11 if b % 3 == 0 => change.cancel_refund(&refund?.number).ok()?,
        11 if b % 3 == 1 => drop(change.retry_refund(&refund?.number).ok()?),
        11 => change.dismiss_refund(&refund?.number).ok()?,
        12 => change.settle_attempt(&trade?, (pick(&outcomes, b)?, &by), "").ok()?,
        13 => change.settle_refund(&refund?.number, (pick(&outcomes, b)?, &by)).ok()?,
        14 => {
            let succeeded = RefundProgress::Succeeded { refund_id: None, refunded_at: None };
            let answers = [succeeded, RefundProgress::Absent, RefundProgress::Closed];
            change.verify_refund_finding(&refund?.as_found()?, &pick(&answers, b)?, change.now);
        }
        _ => {
            let (number, trade) = (format!("staff{amount}"), trade?);
            let named =
                RefundEvidence::Named { number, amount, refund_id: None, refunded_at: None };
            let total = RefundEvidence::Total { refunded: amount, as_of: change.now };
            let evidence = pick(&[named, total], b)?;
            change.note_outside_refund(&trade, &evidence);
            let booked = change.order.refunded();
            change.note_outside_refund(&trade, &evidence);
            assert_eq!(change.order.refunded(), booked, "the same evidence books nothing more");
        }
    }
    Some(())
}

fn balance(entries: &[Entry], selects: impl Fn(&Account) -> bool + Copy) -> i128 {
    let sum = |side| i128::from(entries.iter().map(|it| it.sum(side, selects)).sum::<Fen>().get());
    sum(Side::Debit) - sum(Side::Credit)
}

fn check_books(order: &Order, entries: &[Entry]) {
    let refunds = |selects: fn(RefundState) -> bool| -> i128 {
        let selected = order.refunds.iter().filter(|refund| selects(refund.state));
        selected.map(|refund| i128::from(refund.amount.get())).sum()
    };
    let paid = order.attempts.iter().filter(|attempt| attempt.payment().is_some());
    let taken: i128 = paid.map(|attempt| i128::from(attempt.trade.amount.get())).sum();
    let returned = refunds(|state| state == RefundState::Succeeded);
    let owed = refunds(|state| !matches!(state, RefundState::Succeeded | RefundState::Failed));
    let by_hand = order.refunds.iter().filter(|refund| refund.is_returned_by_hand());
    let by_hand: i128 = by_hand.map(|refund| i128::from(refund.amount.get())).sum();
    assert_eq!(balance(entries, |_| true), 0);
    assert_eq!(balance(entries, |it| *it == Account::Adjustments), -by_hand);
    assert_eq!(
        balance(entries, |it| matches!(it, Account::Channel(_))),
        taken - returned + by_hand
    );
    // An unwanted payment is owed once, though a refund of all of it had left when staff made theirs.
    let unwanted = order.attempts.iter().filter(|it| it.payment().is_some_and(|it| it.unwanted));
    let beyond = unwanted.map(|it| order.reserved(&it.trade.number).saturating_sub(PRICE));
    let beyond = i128::from(beyond.sum::<Fen>().get());
    assert_eq!(balance(entries, |it| *it == Account::RefundsOwed), beyond - owed);

    assert_eq!(order.is_paid(), order.payments().count() > 0);
    assert!(order.wallet.is_some() || order.payments().count() <= 1);
    for attempt in &order.attempts {
        let reserved = order.reserved(&attempt.trade.number);
        let live = || order.live_refunds(&attempt.trade.number);
        let ours: Fen = live().filter(|it| !it.made_at_channel).map(|it| it.amount).sum();
        // A refund that had left when staff made theirs is all that can exceed the payment.
        let has_left = live().any(|it| it.sent_at.is_some() && it.state != RefundState::Waiting);
        assert!(ours <= PRICE && (reserved <= PRICE || has_left));
        match attempt.payment() {
            Some(payment) if payment.unwanted => assert!(reserved >= PRICE),
            Some(_) => assert!(!attempt.reversing),
            None => assert!(reserved.is_zero()),
        }
        assert!(!attempt.is_live() || attempt.next_check.is_some());
    }
    let needs_attention = order.refunds.iter().any(|refund| refund.needs_attention);
    let is_unfinished = needs_attention
        || owed > 0
        || matches!(order.state, OrderState::Open | OrderState::Closing(_));
    assert!(!is_unfinished || order.job().is_some());
}

fn check_forward(before: &Order, after: &Order) {
    match before.state {
        OrderState::Paid { .. } => assert_eq!(after.state, before.state),
        OrderState::Closed { .. } if before.wallet.is_none() => {
            assert_eq!(after.state, before.state)
        }
        state => assert!(state == OrderState::Open || after.state != OrderState::Open),
    }
    for (old, new) in before.attempts.iter().zip(&after.attempts) {
        assert_eq!(old.trade, new.trade);
        // The channel's receipt replaces the one that an operator found.
        let is_confirmed = old.finding != new.finding && new.payment().is_some();
        assert!(old.payment().is_none() || old.state == new.state || is_confirmed);
        assert!(old.state == AttemptState::Open || new.state != AttemptState::Open);
        assert!(old.is_live() || !new.is_live());
    }
    for (old, new) in before.refunds.iter().zip(&after.refunds) {
        if !old.is_final() || old.denied_successes != new.denied_successes {
            continue;
        }
        // A late reply still tells when the next refund may go. An alarm repeats and ends, and a
        // finding is judged.
        let Refund { last_sent_at, next_step, needs_attention, .. } = *old;
        let finding = old.finding.clone();
        assert_eq!(
            *old,
            Refund { last_sent_at, next_step, needs_attention, finding, ..new.clone() }
        );
        assert!(old.needs_attention || !new.needs_attention);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn money_adds_up_and_states_move_forward(
        is_wallet: bool,
        events in prop::collection::vec((0..16_u8, 0..6_usize, 0..168_usize), 0..110),
    ) {
        let (mut change, mut steps) = (new_order(is_wallet), Vec::new());
        for event in events {
            let before = change.order.clone();
            if apply(&mut change, &mut steps, event).is_none() {
                assert_eq!(change.order, before, "a denial changes nothing");
            }
            check_books(&change.order, &change.entries);
            check_forward(&before, &change.order);
        }
        let stored = serde_json::to_string(&change.order).unwrap();
        assert_eq!(serde_json::from_str::<Order>(&stored).unwrap(), change.order);
    }
}
