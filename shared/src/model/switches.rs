//! The settings that operators change at run time. They are never cached, and the merchants file
//! never sets them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{ChannelId, MerchantId};
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switches {
    pub merchant: MerchantId,
    pub auto_refunds: bool,
    #[serde(deserialize_with = "super::lenient::keys")]
    channels: BTreeMap<ChannelId, ChannelSwitch>,
    /// Set while the refunds that the switch held back are being woken.
    pub(crate) release: Option<Release>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChannelSwitch {
    pub closed: bool,
    /// Replaces the name that payers see.
    pub name: Option<String>,
    pub updated_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Release {
    pub(crate) since: Timestamp,
    pub(crate) next_sweep: Timestamp,
}

impl Switches {
    pub(crate) fn new(merchant: MerchantId) -> Switches {
        Switches { merchant, auto_refunds: true, channels: BTreeMap::new(), release: None }
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelSwitch {
        self.channels.get(&channel).cloned().unwrap_or_default()
    }

    pub(crate) fn edit_channel(
        &mut self,
        channel: ChannelId,
        now: Timestamp,
    ) -> &mut ChannelSwitch {
        let switch = self.channels.entry(channel).or_default();
        switch.updated_at = Some(now);
        switch
    }

    pub(crate) fn set_auto_refunds(&mut self, on: bool, now: Timestamp) {
        if on != self.auto_refunds {
            self.auto_refunds = on;
            self.release = on.then_some(Release { since: now, next_sweep: now });
        }
    }
}
