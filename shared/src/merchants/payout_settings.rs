//! What a merchant may pay out.

use serde::{Deserialize, Serialize};

use crate::model::payout_rules::PayoutLimits;
use crate::model::{ChannelId, PayoutScene};
use crate::money::Fen;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PayoutSettings {
    /// For a Beijing day, over all channels. Payouts are off while it is zero.
    #[serde(default)]
    pub daily_limit: Fen,
    /// A larger payout waits for an operator's approval.
    pub approval_over: Option<Fen>,
    /// This and the next are for payouts that name no scene.
    pub wechat_scene: Option<PayoutScene>,
    pub alipay_scene: Option<PayoutScene>,
}

impl PayoutSettings {
    pub(crate) fn limits(&self) -> PayoutLimits {
        PayoutLimits { daily_limit: self.daily_limit, approval_over: self.approval_over }
    }

    pub(crate) fn default_scene(&self, channel: ChannelId) -> Option<&PayoutScene> {
        match channel {
            ChannelId::Wechat => self.wechat_scene.as_ref(),
            ChannelId::Alipay => self.alipay_scene.as_ref(),
            ChannelId::Shouqianba => None,
        }
    }
}
