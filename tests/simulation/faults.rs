//! What can go wrong, and how often it does in one run.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Mutex;

use feiqian_shared::world::Random;

use crate::rng::SeededRng;
use crate::scenario::Scenario;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fault {
    /// An outside call never arrives.
    RequestLost(Peer),
    /// It has its effect, and no answer comes.
    ReplyLost(Peer),
    /// One leg takes long, perhaps longer than the caller waits.
    Slow(Peer),
    /// The caller's connection breaks, and the request arrives all the same, but later.
    CutOff(Peer),
    /// The same, for three rare calls: a refund, a payout and a change of a wallet's lock.
    RareCallCutOff,
    Throttled,
    TransactionConflict,
    StaleIndex,
    ShortPage,
    EmptyPage,
    MessageLost,
    MessageDoubled,
    MessageLate,
    BatchEntryFailed,
    /// One of the sandbox's own, by its name.
    Channel(&'static str),
    /// A channel answers with one of its own error codes.
    Code(Code),
    /// Shouqianba does not learn what the wallet did.
    InDoubt,
    /// A channel refuses a request that has overtaken another like it.
    OvertakerRefused,
    /// A payer pays, or a payee confirms, while the request that would prevent it is on its way.
    PaidAtTheLastMoment,
    /// Alipay pays a payout, and the payee's bank sends it back.
    PayoutSentBack,
    CallbackNeverSent,
    CallbackProbe,
    CallbackDoubled,
    MerchantFails,
    FunctionDies,
    /// A function is frozen just after reading the operators' switches, which can change meanwhile.
    FunctionStalls,
}

/// Alipay's classes of answers to a refund, two of WeChat's about a barcode, and both channels'
/// about a payout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Code {
    RefundRefused,
    RefundRefusedForNow,
    RefundQueryFirst,
    RefundCredentials,
    RefundUnlisted,
    /// A reverse is refused, and the payer may still pay.
    UserPaying,
    /// The bank declines a payer who is confirming.
    PayError,
    PayoutRefused,
    PayoutBalance,
    PayoutCredentials,
    /// The call may have had its effect.
    PayoutUnknown,
    /// WeChat denies a transfer that it has just taken.
    PayoutNotYetShown,
}

/// Who is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Peer {
    Table,
    Queues,
    Channel,
    Merchant,
    /// By a channel's callback.
    Webhook,
}

impl Fault {
    const OF_TILLS: [Fault; 3] =
        [Fault::Code(Code::UserPaying), Fault::Code(Code::PayError), Fault::InDoubt];

    /// Each fault with its highest rate, in thousandths.
    pub(crate) const ALL: [(Fault, u64); 48] = [
        (Fault::RequestLost(Peer::Table), 50),
        (Fault::ReplyLost(Peer::Table), 150),
        (Fault::Slow(Peer::Table), 200),
        (Fault::CutOff(Peer::Table), 150),
        (Fault::RareCallCutOff, 700),
        (Fault::Throttled, 200),
        (Fault::TransactionConflict, 300),
        (Fault::StaleIndex, 900),
        (Fault::ShortPage, 700),
        (Fault::EmptyPage, 100),
        (Fault::RequestLost(Peer::Queues), 200),
        (Fault::ReplyLost(Peer::Queues), 200),
        (Fault::Slow(Peer::Queues), 200),
        (Fault::MessageLost, 200),
        (Fault::MessageDoubled, 500),
        (Fault::MessageLate, 200),
        (Fault::BatchEntryFailed, 200),
        (Fault::RequestLost(Peer::Channel), 400),
        (Fault::ReplyLost(Peer::Channel), 500),
        (Fault::Slow(Peer::Channel), 500),
        (Fault::CutOff(Peer::Channel), 400),
        (Fault::Channel("refuse"), 400),
        (Fault::Channel("system_error"), 200),
        (Fault::Channel("probe"), 200),
        (Fault::Channel("low_balance"), 400),
        (Fault::Channel("refund_closed"), 800),
        (Fault::Code(Code::RefundRefused), 300),
        (Fault::Code(Code::RefundRefusedForNow), 400),
        (Fault::Code(Code::RefundQueryFirst), 400),
        (Fault::Code(Code::RefundCredentials), 400),
        (Fault::Code(Code::RefundUnlisted), 400),
        (Fault::Code(Code::UserPaying), 1000),
        (Fault::Code(Code::PayError), 400),
        (Fault::InDoubt, 500),
        (Fault::OvertakerRefused, 1000),
        (Fault::PaidAtTheLastMoment, 700),
        (Fault::CallbackNeverSent, 800),
        (Fault::CallbackProbe, 300),
        (Fault::CallbackDoubled, 800),
        (Fault::RequestLost(Peer::Webhook), 500),
        (Fault::ReplyLost(Peer::Webhook), 400),
        (Fault::Slow(Peer::Webhook), 600),
        (Fault::RequestLost(Peer::Merchant), 300),
        (Fault::ReplyLost(Peer::Merchant), 400),
        (Fault::Slow(Peer::Merchant), 400),
        (Fault::MerchantFails, 600),
        (Fault::FunctionDies, 60),
        (Fault::FunctionStalls, 1000),
    ];

    /// The further faults of a run that pays out.
    pub(crate) const OF_PAYOUTS: [(Fault, u64); 7] = [
        (Fault::Channel("stall"), 600),
        (Fault::Code(Code::PayoutRefused), 400),
        (Fault::Code(Code::PayoutBalance), 400),
        (Fault::Code(Code::PayoutCredentials), 300),
        (Fault::Code(Code::PayoutUnknown), 600),
        (Fault::Code(Code::PayoutNotYetShown), 800),
        (Fault::PayoutSentBack, 700),
    ];
}

/// Each run leaves about half of the faults out, since one that is always there hides others.
#[derive(Default)]
pub(crate) struct Rates(Mutex<BTreeMap<Fault, u64>>);

impl Rates {
    pub(crate) fn draw(&self, rng: &SeededRng, scenario: &Scenario) {
        let in_four = rng.pick(&[1, 2, 2, 3]);
        // A run makes few calls about payouts, so their faults get a second chance.
        let is_in_scenario = |fault| {
            scenario.stresses_tills && Fault::OF_TILLS.contains(&fault)
                || Fault::OF_PAYOUTS.iter().any(|(it, _)| *it == fault) && rng.one_in(2)
        };
        let chosen = Fault::ALL
            .into_iter()
            .chain(Fault::OF_PAYOUTS.into_iter().filter(|_| scenario.payouts.is_some()))
            .filter(|(fault, _)| is_in_scenario(*fault) || rng.below(4) < in_four);
        let rates = chosen.map(|(fault, most)| (fault, 1 + rng.below(most)));
        self.0.lock().unwrap().extend(rates);
    }

    pub(crate) fn roll(&self, fault: Fault, rng: &SeededRng) -> bool {
        self.0.lock().unwrap().get(&fault).is_some_and(|rate| rng.below(1000) < *rate)
    }

    pub(crate) fn stop(&self) {
        self.0.lock().unwrap().clear();
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "faults in a thousand: {:?}", self.0.lock().unwrap())
    }
}
