//! Giving a terminal a key without the store API: by an activation code, or from another system.

use serde_json::json;

use super::change::{ChangeKind, SiteChange};
use super::{Profile, Site, SiteDescription, SiteKind, TerminalSecrets, Tills};
use crate::channels::{Registration, Signer, Vendor};
use crate::error::{Error, Result};
use crate::merchants::sites::{Lease, acquire_lease};
use crate::model::{ChannelError, Denial};
use crate::secret::Secret;

/// A request to link one of the merchant's terminals to a terminal at Shouqianba.
#[derive(Clone, Debug)]
pub struct Adoption {
    pub terminal: SiteDescription,
    /// The merchant's number for its store. At Shouqianba the terminal stays in the store where it
    /// was created.
    pub store: String,
    pub origin: KeySource,
    /// Whether an existing link to another terminal at Shouqianba may be replaced.
    pub replaces: bool,
}

#[derive(Clone, Debug)]
pub enum KeySource {
    /// Without a `device_id`, one is made up.
    Activation {
        code: Secret,
        device_id: Option<String>,
    },
    Import {
        terminal_sn: String,
        key: Secret,
        device_id: String,
    },
}

impl Tills<'_> {
    /// Also stores the terminal and its store if they are new. A repeat makes no call to
    /// Shouqianba.
    pub async fn adopt(&self, adoption: &Adoption) -> Result<Site> {
        let (table, world) = (&self.gateway.store, &self.gateway.world);
        let merchant = self.merchant().await?;
        let vendor = merchant.till_vendor()?.ok_or(Denial::TillsAreDirect)?;
        let (account, digest) = (vendor.account(), adoption.origin.digest(vendor));

        let terminal = self.load(SiteKind::Terminal, &adoption.terminal.number).await?;
        let default_account = merchant.terminal_keys.default_account(&terminal, vendor).await?;
        let needs_work = |site: &Site| match site.registration_under(&account, &default_account) {
            Some(present) if present.adopted_by.as_ref() == Some(&digest) => Ok(false),
            Some(present) if !adoption.may_replace(present) => {
                Err(Denial::TerminalRegistered.into())
            }
            _ => Ok(true),
        };
        let terminal = match acquire_lease((table, world), terminal, needs_work).await? {
            Lease::Acquired(terminal) => terminal,
            Lease::NotNeeded(terminal) => return Ok(terminal.into_inner()),
        };
        let former =
            terminal.account_or(&default_account).filter(|former| **former != account).cloned();
        if let Some(former) = &former {
            self.store_former_registration(&terminal, former).await?;
        }

        // Read before the code is used up, so that as little as possible can fail afterwards.
        let store = self.load(SiteKind::Store, &adoption.store).await?;
        let (upstream, secrets) = match adoption.obtain(vendor, &terminal, &digest).await {
            Ok(obtained) => obtained,
            Err(error) => {
                table.modify(terminal, |terminal| terminal.leased_until = None).await?;
                return Err(error);
            }
        };
        let keys = merchant.terminal_keys.seal(&terminal, &secrets).await?;
        let change = SiteChange {
            kind_of_change: ChangeKind::Update,
            profile: &adoption.terminal.profile,
            store: Some(&store),
        };
        let saved = table.modify(terminal, |terminal| {
            *terminal = change.applied_to(terminal, world.now())?;
            (terminal.upstream, terminal.keys) = (Some(upstream.clone()), Some(keys.clone()));
            (terminal.account, terminal.leased_until) = (Some(account.clone()), None);
            terminal.has_changed_account |= former.is_some();
            Ok::<_, Denial>(())
        });
        let (terminal, applied) = saved.await?;
        applied?;
        self.save_locally(
            store,
            SiteChange { kind_of_change: ChangeKind::Use, profile: &Profile::new(), store: None },
        )
        .await?;
        Ok(terminal.into_inner())
    }
}

impl Adoption {
    /// Importing another key for the same terminal needs no permission to replace it.
    fn may_replace(&self, present: &Registration) -> bool {
        let is_same = matches!(&self.origin, KeySource::Import { terminal_sn, .. } if *terminal_sn == present.sn);
        self.replaces || is_same
    }

    async fn obtain(
        &self,
        vendor: &Vendor,
        terminal: &Site,
        digest: &str,
    ) -> Result<(Registration, TerminalSecrets)> {
        let (sn, device_id, secrets) = match &self.origin {
            KeySource::Activation { code, device_id } => {
                // Shouqianba may refuse a device twice, and an earlier try may have used one.
                let device_id =
                    device_id.clone().unwrap_or_else(|| vendor.fresh_number(&terminal.sn()));
                let name = self.terminal.profile.get("name").and_then(|name| name.as_str());
                let activated = vendor.activate(code, &device_id, name.unwrap_or(&terminal.number));
                let Signer { sn, key } = activated.await.map_err(explain_lost_activation)?;
                (sn, device_id, TerminalSecrets { current: key, last: None })
            }
            KeySource::Import { terminal_sn, key, device_id } => {
                // A check-in verifies the serial number, the key and the device, and renews a key
                // that has expired.
                let given = Signer { sn: terminal_sn.clone(), key: key.clone() };
                let current = vendor.check_in(&given, device_id).await?;
                (given.sn, device_id.clone(), TerminalSecrets { current, last: Some(given.key) })
            }
        };
        let (device_id, adopted_by) = (Some(device_id), Some(digest.to_owned()));
        Ok((Registration { id: String::new(), sn, device_id, adopted_by }, secrets))
    }
}

impl KeySource {
    fn digest(&self, vendor: &Vendor) -> String {
        vendor.digest(&match self {
            KeySource::Activation { code, device_id } => json!([code, device_id]),
            KeySource::Import { terminal_sn, key, device_id } => {
                json!([terminal_sn, key, device_id])
            }
        })
    }
}

/// Each use of a code creates a terminal, so an activation is never retried automatically.
fn explain_lost_activation(error: ChannelError) -> Error {
    Error::Channel(match error {
        ChannelError::Unknown(detail) => ChannelError::Unknown(format!(
            "the code may be used up; try it again, and if it is refused ask for a new one: {detail}"
        )),
        refusal @ ChannelError::Refused(_) => refusal,
    })
}
