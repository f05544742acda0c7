//! A trade as a channel records it, and the events that change it as time passes.
//!
//! The `serde(rename)` attributes keep the names that existing journals use.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::providers::Owner;
use crate::beijing::{self, COMPACT_DATE};
use crate::crypto::signing::SigningMode;

/// Voided handles are remembered so that paying one is refused rather than unknown.
const MAX_HANDLES: usize = 16;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Channel {
    #[default]
    Wechat,
    Alipay,
    Shouqianba,
}

impl Channel {
    pub(crate) fn title(self) -> &'static str {
        match self {
            Channel::Wechat => "微信支付",
            Channel::Alipay => "支付宝",
            Channel::Shouqianba => "收钱吧",
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Scene {
    #[default]
    Qr,
    InWallet,
    App,
    MobileWeb,
    DesktopWeb,
    Barcode,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum State {
    #[default]
    Waiting,
    /// A trade stays `Paid` after refunds and after a reversal.
    Paid { at_ms: i64 },
    Closed {
        at_ms: i64,
        #[serde(rename = "why")]
        reason: CloseReason,
    },
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum CloseReason {
    Expired,
    ByMerchant,
    Declined(Decline),
}

/// Why a barcode payment was declined.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Decline {
    InsufficientFunds,
    Expired,
    /// The barcode is malformed, another wallet's, or already used.
    Invalid,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trade {
    pub(crate) id: u64,
    pub(crate) channel: Channel,
    pub(crate) merchant: String,
    /// The service provider that placed the trade for the merchant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) provider: Option<String>,
    pub(crate) out_trade_no: String,
    pub(crate) scene: Scene,
    pub(crate) amount: i64,
    pub(crate) coupon: i64,
    pub(crate) subject: String,
    pub(crate) state: State,
    pub(crate) created_ms: i64,
    /// When the channel closes the trade if it is still unpaid.
    pub(crate) closes_ms: i64,
    /// WeChat stops taking payment at this time, but leaves the order open.
    pub(crate) deadline_ms: Option<i64>,
    /// The QR codes and prepay ids issued for the trade. Only the last one works.
    pub(crate) handles: Vec<String>,
    pub(crate) handle_expires_ms: Option<i64>,
    /// A payer has scanned or opened the trade. Until then Alipay reports no such trade.
    pub(crate) opened: bool,
    pub(crate) barcode_digest: Option<String>,
    /// When the owner of the barcode will have typed the password.
    pub(crate) confirms_ms: Option<i64>,
    pub(crate) reversed_ms: Option<i64>,
    pub(crate) refunds: Vec<Refund>,
    pub(crate) payer: Option<String>,
    /// The WeChat app that a v3 order names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) app_id: Option<String>,
    /// The merchant's own WeChat app, if a provider's order names one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sub_app_id: Option<String>,
    /// The payer, if a provider's order names one under `sub_app_id`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sub_payer: Option<String>,
    /// The only address from which a WeChat H5 link opens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) payer_ip: Option<IpAddr>,
    /// The payer who first opened a WeChat Native code or H5 link. No other payer can open the
    /// trade, even with a new handle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) opened_by: Option<String>,
    /// The merchant's own text: `attach`, `passback_params` or `reflect`.
    #[serde(rename = "echo")]
    pub(crate) passback: Option<String>,
    pub(crate) notify_url: Option<String>,
    pub(crate) mode: SigningMode,
    /// A digest of the WeChat order, which a repeat must match.
    #[serde(rename = "terms")]
    pub(crate) request_digest: String,
    pub(crate) alipay: AlipayDetails,
    #[serde(rename = "till")]
    pub(crate) shouqianba: ShouqianbaDetails,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct AlipayDetails {
    pub(crate) in_gbk: bool,
    pub(crate) body: Option<String>,
    pub(crate) return_url: Option<String>,
    pub(crate) quit_url: Option<String>,
}

/// What only a Shouqianba trade has: its terminal, its wallet and any operation in doubt.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ShouqianbaDetails {
    pub(crate) terminal_sn: String,
    pub(crate) store_sn: String,
    pub(crate) operator: String,
    pub(crate) payway: String,
    #[serde(rename = "doubt", default, skip_serializing_if = "Option::is_none")]
    pub(crate) in_doubt: Option<InDoubt>,
}

/// An operation whose outcome at the wallet Shouqianba does not know. The books move no money for
/// the operation until it is resolved.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum InDoubt {
    Payment,
    Cancel,
    /// `earlier_refunds` is how many refunds the trade had when this refund was requested.
    Refund {
        refund: Box<Refund>,
        #[serde(rename = "after")]
        earlier_refunds: usize,
    },
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Refund {
    pub(crate) number: String,
    pub(crate) amount: i64,
    pub(crate) state: RefundState,
    pub(crate) accepted_ms: i64,
    pub(crate) ends_ms: i64,
    /// The refund will end as `Closed`, with no money returned.
    #[serde(rename = "doomed")]
    pub(crate) will_fail: bool,
    pub(crate) notify_url: Option<String>,
    pub(crate) mode: SigningMode,
    pub(crate) client_tsn: Option<String>,
    /// The merchant's staff made the refund on the channel's website.
    #[serde(default)]
    pub(crate) by_staff: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum RefundState {
    Processing,
    #[default]
    Succeeded,
    Closed,
}

impl Refund {
    /// A refund that succeeds as it is accepted.
    pub(crate) fn instant(number: &str, amount: i64, now_ms: i64) -> Refund {
        let number = number.to_owned();
        Refund { number, amount, accepted_ms: now_ms, ends_ms: now_ms, ..Refund::default() }
    }
}

/// A change to a trade, which a callback may report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Event {
    Paid,
    Closed,
    /// The refund at this index has ended.
    Refunded(usize),
}

impl Trade {
    /// The channel's own number for the trade. The last 12 digits are the trade's `id`.
    pub(crate) fn transaction_id(&self) -> String {
        let date = beijing::format(self.created_ms, COMPACT_DATE);
        match self.channel {
            Channel::Wechat => format!("42000000{date}{:012}", self.id),
            Channel::Alipay => format!("{date}22001400{:012}", self.id),
            Channel::Shouqianba => format!("7894{:012}", self.id),
        }
    }

    pub(crate) fn owner(&self) -> Owner<'_> {
        Owner { merchant: &self.merchant, provider: self.provider.as_deref() }
    }

    pub(crate) fn paid_ms(&self) -> Option<i64> {
        match self.state {
            State::Paid { at_ms } => Some(at_ms),
            State::Waiting | State::Closed { .. } => None,
        }
    }

    /// The trade without later refunds or a reversal, which a payment callback never mentions.
    pub(crate) fn as_when_paid(&self) -> Trade {
        Trade { refunds: Vec::new(), reversed_ms: None, ..self.clone() }
    }

    pub(crate) fn state_name(&self) -> &'static str {
        match self.state {
            State::Waiting => "waiting",
            State::Paid { .. } => "paid",
            State::Closed { .. } => "closed",
        }
    }

    /// The amount that has been returned to the payer.
    pub(crate) fn refunded(&self) -> i64 {
        self.returned(|state| state == RefundState::Succeeded)
    }

    /// The amount that is neither refunded nor in a refund that is still processing.
    pub(crate) fn refundable(&self) -> i64 {
        self.amount - self.returned(|state| state != RefundState::Closed)
    }

    fn returned(&self, counts: impl Fn(RefundState) -> bool) -> i64 {
        if self.reversed_ms.is_some() {
            return self.amount;
        }
        self.refunds.iter().filter(|refund| counts(refund.state)).map(|refund| refund.amount).sum()
    }

    /// The sum of the refunds up to and including the one at `index`.
    pub(crate) fn refunded_through(&self, index: usize) -> i64 {
        self.refunds.iter().take(index + 1).map(|refund| refund.amount).sum()
    }

    pub(crate) fn refund(&self, number: &str) -> Option<(usize, &Refund)> {
        self.refunds.iter().enumerate().find(|(_, refund)| refund.number == number)
    }

    pub(crate) fn was_refunded_after(&self, at_ms: i64) -> bool {
        self.refunds.iter().any(|refund| !refund.by_staff && refund.accepted_ms > at_ms)
    }

    pub(crate) fn close(&mut self, at_ms: i64, reason: CloseReason) {
        (self.state, self.shouqianba.in_doubt) = (State::Closed { at_ms, reason }, None);
    }

    pub(crate) fn issue_handle(&mut self, handle: String, expires_ms: i64) {
        if self.handles.len() == MAX_HANDLES {
            self.handles.remove(0);
        }
        self.handles.push(handle);
        self.handle_expires_ms = Some(expires_ms);
        self.opened = false;
    }

    /// The next event that time alone causes, and when it is due.
    pub(crate) fn next_event(&self) -> Option<(i64, Event)> {
        match (self.state, self.confirms_ms) {
            (State::Waiting, Some(at_ms)) if at_ms < self.closes_ms => Some((at_ms, Event::Paid)),
            (State::Waiting, _) => Some((self.closes_ms, Event::Closed)),
            _ => {
                let mut refunds = self.refunds.iter().enumerate();
                let (index, refund) =
                    refunds.find(|(_, refund)| refund.state == RefundState::Processing)?;
                Some((refund.ends_ms, Event::Refunded(index)))
            }
        }
    }

    pub(crate) fn apply_event(&mut self, at_ms: i64, event: Event) {
        match event {
            Event::Paid => (self.state, self.shouqianba.in_doubt) = (State::Paid { at_ms }, None),
            Event::Closed => self.close(at_ms, CloseReason::Expired),
            Event::Refunded(index) => {
                if let Some(refund) = self.refunds.get_mut(index) {
                    refund.state =
                        if refund.will_fail { RefundState::Closed } else { RefundState::Succeeded };
                }
            }
        }
    }

    /// The URL to which the channel reports `event`, or `None` if no callback is sent.
    pub(crate) fn callback_url(&self, event: Event) -> Option<&str> {
        let reports_closing = self.opened && matches!(self.scene, Scene::App | Scene::MobileWeb);
        let is_reported = match (self.channel, event) {
            (_, Event::Paid) | (Channel::Shouqianba, Event::Closed) => true,
            (Channel::Wechat, Event::Refunded(index)) => {
                return self.refunds.get(index)?.notify_url.as_deref();
            }
            (Channel::Alipay, Event::Closed) => reports_closing,
            (Channel::Alipay, Event::Refunded(index)) => {
                reports_closing || self.refunded_through(index) < self.amount
            }
            _ => false,
        };
        self.notify_url.as_deref().filter(|_| is_reported)
    }

    /// The moments at which money moved, or began to.
    pub(crate) fn movements(&self) -> impl Iterator<Item = (i64, Movement)> {
        let payment = self.paid_ms().map(|at_ms| (at_ms, Movement::Payment));
        let reversal = self.reversed_ms.map(|at_ms| (at_ms, Movement::Reversal));
        let refunds = self.refunds.iter().enumerate();
        let refunds = refunds.map(|(index, refund)| (refund.accepted_ms, Movement::Refund(index)));
        payment.into_iter().chain(refunds).chain(reversal)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Movement {
    Payment,
    Refund(usize),
    Reversal,
}
