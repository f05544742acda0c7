//! How far the payment of an order has come, judged by its latest attempt.

use serde::{Deserialize, Serialize};

use super::{Attempt, AttemptState, ChannelId, Details, Ending, Order, OrderState, Scene};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The payer has been given nothing to pay with.
    NotStarted,
    AwaitingPayer,
    /// The channel has yet to confirm a barcode payment or a close.
    Processing,
    /// The latest attempt ended unpaid. Another may follow.
    Failed,
    Paid,
    Closed,
}

/// The merchant's request that the payer open the order's page and pay at one channel. The page
/// opens the trade, because the trade depends on the payer's browser and address.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Invitation {
    pub channel: ChannelId,
    pub details: Details,
    /// How many attempts the order had when the invitation was made.
    pub(super) earlier_attempts: usize,
}

impl Order {
    /// The latest attempt, unless an invitation has followed it.
    pub fn current_attempt(&self) -> Option<&Attempt> {
        self.attempts.get(self.attempts_before_invitation()..)?.last()
    }

    pub(super) fn attempts_before_invitation(&self) -> usize {
        self.invitation.as_ref().map_or(0, |it| it.earlier_attempts)
    }

    /// Whether a barcode has been charged, and the channel has yet to settle it.
    pub fn is_charging_a_barcode(&self) -> bool {
        self.attempts.iter().any(|it| it.is_live() && it.trade.scene == Scene::Barcode)
    }

    pub fn progress(&self) -> Progress {
        let is_invited = self.invitation.is_some();
        match (self.state, self.current_attempt()) {
            (OrderState::Paid { .. }, _) => Progress::Paid,
            (OrderState::Closed { .. }, _) => Progress::Closed,
            (OrderState::Closing(_), _) => Progress::Processing,
            (OrderState::Open, None) if is_invited => Progress::AwaitingPayer,
            (OrderState::Open, None) => Progress::NotStarted,
            (OrderState::Open, Some(attempt)) => match attempt.state {
                AttemptState::Open if attempt.trade.scene == Scene::Barcode => Progress::Processing,
                AttemptState::Open if is_invited || attempt.launch.is_some() => {
                    Progress::AwaitingPayer
                }
                AttemptState::Open | AttemptState::Closed { ending: Ending::Superseded, .. } => {
                    Progress::NotStarted
                }
                AttemptState::Closing(_) => Progress::Processing,
                // On an open order, a paid attempt is a late payment that is being refunded.
                AttemptState::Closed { .. } | AttemptState::Paid(_) => Progress::Failed,
            },
        }
    }
}
