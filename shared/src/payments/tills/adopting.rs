//! Giving a terminal a key without the store API: by an activation code, or from another system.

use serde_json::json;

use super::change::{Intent, Wish};
use super::{Described, Profile, Site, SiteKind, TerminalSecrets, Tills};
use crate::channels::{Registration, Signer, Vendor};
use crate::error::{Error, Result};
use crate::merchants::sites::{Turn, take_turn};
use crate::model::{ChannelError, Denial};
use crate::secret::Secret;

/// A terminal at Shouqianba that one of ours is to become.
#[derive(Clone, Debug)]
pub struct Adoption {
    pub terminal: Described,
    /// Our number for its store. At Shouqianba it stays in the store where it was made.
    pub store: String,
    pub origin: Origin,
    /// Whether it may take the place of another terminal at Shouqianba.
    pub replaces: bool,
}

#[derive(Clone, Debug)]
pub enum Origin {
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
    /// Creates the terminal and its store here if they are new. A repeat calls nobody.
    pub async fn adopt(&self, adoption: &Adoption) -> Result<Site> {
        let (table, world) = (&self.gateway.store, &self.gateway.world);
        let merchant = self.merchant().await?;
        let vendor = merchant.till_vendor()?.ok_or(Denial::TillsAreDirect)?;
        let (account, digest) = (vendor.account(), adoption.origin.digest(vendor));

        let terminal = self.load(SiteKind::Terminal, &adoption.terminal.number).await?;
        let unnamed = merchant.terminal_keys.unnamed_account(&terminal, vendor).await?;
        let needs_work = |site: &Site| match site.registration_under(&account, &unnamed) {
            Some(present) if present.adopted_by.as_ref() == Some(&digest) => Ok(false),
            Some(present) if !adoption.may_replace(present) => {
                Err(Denial::TerminalRegistered.into())
            }
            _ => Ok(true),
        };
        let terminal = match take_turn((table, world), terminal, needs_work).await? {
            Turn::Taken(terminal) => terminal,
            Turn::Spared(terminal) => return Ok(terminal.into_inner()),
        };
        let former = terminal.account_or(&unnamed).filter(|former| **former != account).cloned();
        if let Some(former) = &former {
            self.keep_former(&terminal, former).await?;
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
        let wish = Wish {
            intent: Intent::Update,
            profile: &adoption.terminal.profile,
            store: Some(&store),
        };
        let saved = table.modify(terminal, |terminal| {
            *terminal = wish.applied_to(terminal, world.now())?;
            (terminal.upstream, terminal.keys) = (Some(upstream.clone()), Some(keys.clone()));
            (terminal.account, terminal.leased_until) = (Some(account.clone()), None);
            terminal.has_changed_account |= former.is_some();
            Ok::<_, Denial>(())
        });
        let (terminal, granted) = saved.await?;
        granted?;
        self.save_here(store, Wish { intent: Intent::Use, profile: &Profile::new(), store: None })
            .await?;
        Ok(terminal.into_inner())
    }
}

impl Adoption {
    /// Another key for the same terminal replaces nothing.
    fn may_replace(&self, present: &Registration) -> bool {
        let is_same = matches!(&self.origin, Origin::Import { terminal_sn, .. } if *terminal_sn == present.sn);
        self.replaces || is_same
    }

    async fn obtain(
        &self,
        vendor: &Vendor,
        terminal: &Site,
        digest: &str,
    ) -> Result<(Registration, TerminalSecrets)> {
        let (sn, device_id, secrets) = match &self.origin {
            Origin::Activation { code, device_id } => {
                // Shouqianba may refuse a device twice, and an earlier try may have used one.
                let device_id =
                    device_id.clone().unwrap_or_else(|| vendor.fresh_number(&terminal.sn()));
                let name = self.terminal.profile.get("name").and_then(|name| name.as_str());
                let activated = vendor.activate(code, &device_id, name.unwrap_or(&terminal.number));
                let Signer { sn, key } = activated.await.map_err(explain_lost_activation)?;
                (sn, device_id, TerminalSecrets { current: key, last: None })
            }
            Origin::Import { terminal_sn, key, device_id } => {
                // A check-in tries all three, and renews a key that has lapsed.
                let given = Signer { sn: terminal_sn.clone(), key: key.clone() };
                let current = vendor.check_in(&given, device_id).await?;
                (given.sn, device_id.clone(), TerminalSecrets { current, last: Some(given.key) })
            }
        };
        let (device_id, adopted_by) = (Some(device_id), Some(digest.to_owned()));
        Ok((Registration { id: String::new(), sn, device_id, adopted_by }, secrets))
    }
}

impl Origin {
    fn digest(&self, vendor: &Vendor) -> String {
        vendor.digest(&match self {
            Origin::Activation { code, device_id } => json!([code, device_id]),
            Origin::Import { terminal_sn, key, device_id } => json!([terminal_sn, key, device_id]),
        })
    }
}

/// Each use of a code makes a terminal, so it is never sent again unasked.
fn explain_lost_activation(error: ChannelError) -> Error {
    Error::Channel(match error {
        ChannelError::Unknown(detail) => ChannelError::Unknown(format!(
            "the code may be used up; try it again, and if it is refused ask for a new one: {detail}"
        )),
        refusal @ ChannelError::Refused(_) => refusal,
    })
}
