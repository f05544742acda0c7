//! The former names of renamed public items, so that code written for 1.0 still compiles.

use feiqian_shared::merchants::MerchantsConfig;

pub use crate::{
    Interceptor as Tap, MAX_WAIT as PATIENCE, RecordedCall as Sent, policy_violations as refusals,
};
use crate::{Interceptor, Setup, System};

impl Interceptor {
    #[deprecated = "renamed to `clear_rules`"]
    pub fn heal(&self) {
        self.clear_rules();
    }

    #[deprecated = "renamed to `run_before_reply`"]
    pub async fn overtake(&self, first: impl Future<Output = ()>) {
        self.run_before_reply(first).await;
    }
}

impl Setup {
    #[deprecated = "renamed to `edit_config`"]
    pub fn roster(self, edit: impl Fn(&mut MerchantsConfig) + Send + Sync + 'static) -> Setup {
        self.edit_config(edit)
    }
}

impl System {
    #[deprecated = "renamed to `merchants_config`"]
    pub fn roster(&self) -> &MerchantsConfig {
        self.merchants_config()
    }
}
