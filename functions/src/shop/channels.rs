//! The shop's codes for its channels, and the names and switches that operators have set.

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Attempt, ChannelId, Details, NewAttempt, Scene, Switches};

use crate::web::{Fields, InputError};

#[derive(Clone, Copy)]
pub(super) struct PayChannel {
    pub(super) id: u8,
    pub(super) code: &'static str,
    /// The channel's code when another person pays. Both codes share one switch and one name.
    agent_code: &'static str,
    default_name: &'static str,
    pub(super) channel: ChannelId,
}

/// A channel, and whether another person pays for the user.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) channel: PayChannel,
    pub(super) by_agent: bool,
}

pub(super) const ALIPAY: PayChannel = PayChannel {
    id: 1,
    code: "10",
    agent_code: "11",
    default_name: "支付宝支付",
    channel: ChannelId::Alipay,
};
pub(super) const WECHAT: PayChannel = PayChannel {
    id: 2,
    code: "20",
    agent_code: "21",
    default_name: "微信支付",
    channel: ChannelId::Wechat,
};
const CHANNELS: [PayChannel; 2] = [ALIPAY, WECHAT];

impl PayChannel {
    /// The channels at which the merchant has an account.
    pub(super) fn offered_by(merchant: &Merchant) -> impl Iterator<Item = PayChannel> {
        CHANNELS.into_iter().filter(|it| merchant.settings.channels().any(|has| has == it.channel))
    }

    pub(super) fn read(fields: &Fields) -> Result<PayChannel, InputError> {
        fields.required("payChannel")?.one_of(&CHANNELS.map(|channel| (channel.code, channel)))
    }

    pub(super) fn of(attempt: &Attempt) -> Option<PayChannel> {
        CHANNELS.into_iter().find(|it| it.channel == attempt.trade.channel)
    }

    pub(super) fn name(self, switches: &Switches) -> String {
        switches.channel(self.channel).name.unwrap_or_else(|| self.default_name.to_owned())
    }

    pub(super) fn is_open(self, switches: &Switches) -> bool {
        !switches.channel(self.channel).closed
    }
}

impl Choice {
    pub(super) fn read(fields: &Fields) -> Result<Choice, InputError> {
        let both_payers = |channel| [false, true].map(|by_agent| Choice { channel, by_agent });
        let choices =
            CHANNELS.into_iter().flat_map(both_payers).map(|choice| (choice.code(), choice));
        fields.required("payChannel")?.one_of(&choices.collect::<Vec<_>>())
    }

    pub(super) fn of(attempt: &Attempt) -> feiqian_shared::Result<Option<Choice>> {
        let by_agent = attempt.details.decode()?;
        Ok(PayChannel::of(attempt).map(|channel| Choice { channel, by_agent }))
    }

    pub(super) fn code(self) -> &'static str {
        if self.by_agent { self.channel.agent_code } else { self.channel.code }
    }

    pub(super) fn attempt(self, scene: Scene) -> NewAttempt {
        let details = Details::new(&self.by_agent);
        NewAttempt { details, ..NewAttempt::new(self.channel.channel, scene) }
    }
}
