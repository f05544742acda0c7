//! One of a merchant's accounts at a channel, with its client.

use std::sync::{Arc, OnceLock};

use super::sites::TerminalKeyStore;
use crate::channels::{AccountError, AccountSettings, Channel, Client};
use crate::error::{Error, Result};
use crate::model::{AccountId, ChannelError, ChannelId, MerchantId, Outcome};

use crate::time::Timestamp;
use crate::world::World;

pub(crate) struct ChannelAccount {
    pub(crate) channel: ChannelId,
    pub(crate) id: AccountId,
    /// `None` for the account that takes new payments.
    pub(crate) retired_at: Option<Timestamp>,
    /// `None` once an operator has had the account's keys deleted.
    settings: Option<AccountSettings>,
    context: ClientContext,
    /// Made on first use, since parsing keys takes time.
    client: OnceLock<Result<Client, AccountError>>,
}

/// What a client needs besides its account.
#[derive(Clone)]
pub(super) struct ClientContext {
    pub(super) merchant: MerchantId,
    pub(super) public_url: String,
    pub(super) terminal_keys: Arc<TerminalKeyStore>,
    pub(super) world: World,
}

impl ChannelAccount {
    pub(super) fn new(
        (channel, id): (ChannelId, AccountId),
        settings: Option<AccountSettings>,
        retired_at: Option<Timestamp>,
        context: &ClientContext,
    ) -> Arc<ChannelAccount> {
        let (context, client) = (context.clone(), OnceLock::new());
        Arc::new(ChannelAccount { channel, id, retired_at, settings, context, client })
    }

    pub(crate) fn settings(&self) -> Result<&AccountSettings> {
        self.settings.as_ref().ok_or(Error::NoAccount(self.channel))
    }

    /// Whether a trade recorded under `id` is this account's, and can be settled through it.
    pub(crate) fn owns(&self, id: &AccountId) -> bool {
        self.settings.as_ref().is_some_and(|settings| settings.owns(id))
    }

    /// Whether this account's bill lists the trades recorded under `id`.
    pub(crate) fn bill_covers(&self, id: &AccountId) -> bool {
        let is_same_route =
            self.id.provider == id.provider || !self.channel.behaviour().bills_by_provider;
        (self.id.merchant_number == id.merchant_number && is_same_route) || self.owns(id)
    }

    pub(crate) fn client(&self) -> Result<&Client> {
        let settings = self.settings()?;
        let made = self.client.get_or_init(|| self.make_client(settings)).as_ref();
        made.map_err(|error| Error::Internal(format!("{}.{error}", self.channel)))
    }

    /// The client for a call about a stored trade. An unusable account makes the outcome unknown,
    /// and not a refusal.
    pub(crate) fn channel(&self) -> Outcome<&dyn Channel> {
        let unusable = |error| ChannelError::Unknown(format!("account {}: {error}", self.id));
        Ok(self.client().map_err(unusable)?.channel())
    }

    fn make_client(&self, settings: &AccountSettings) -> Result<Client, AccountError> {
        let ClientContext { merchant, public_url, terminal_keys, world } = &self.context;
        let webhook_url = |name: &str| format!("{public_url}/webhooks/{name}/{merchant}");
        Client::new(settings, webhook_url, terminal_keys.clone(), world.clone())
    }
}
