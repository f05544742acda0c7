//! `feiqian apply`: stores a merchants file in a deployment.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use feiqian_shared::Error;
use feiqian_shared::merchants::{Merchants, MerchantsConfig, RetiredAccount};

use crate::config;
use crate::deployment::Target;
use crate::output::{print, print_line};

/// Validate a merchants file, show what will change, and store it
#[derive(clap::Args)]
pub struct Command {
    #[arg(default_value = "merchants.toml")]
    file: PathBuf,
    #[command(flatten)]
    target: Target,
    /// Only validate the file; needs no AWS account
    #[arg(long, conflicts_with = "dry_run")]
    check: bool,
    /// Show what would change, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask, even on a terminal
    #[arg(long, short)]
    yes: bool,
    /// Go on although the stored settings cannot be read, as after losing the master key
    #[arg(long)]
    replace_unreadable: bool,
    /// Delete a retired account's keys, once none of its trades can change any more
    #[arg(long, value_name = "MERCHANT/CHANNEL/NUMBER", conflicts_with = "check")]
    forget: Vec<String>,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let mut wanted = config::load_deployable(&self.file)?;
        if self.check {
            return Ok(print_line(format!("{} can be deployed.", self.file.display()))?);
        }
        let deployment = self.target.find().await?;
        let merchants = deployment.gateway.merchants();
        let stored = self.stored(merchants).await?;
        wanted.public_url =
            wanted.public_url.or(deployment.public_url).or(stored.public_url.clone());
        ensure!(wanted.public_url.is_some(), "set public_url, or name a stack with --stack");

        let mut changes = config::changes(&stored, &wanted.as_stored())?;
        let consequences = merchants.plan(&wanted).await?;
        let unknown = consequences.dropped_settings.iter();
        changes.extend(unknown.map(|it| format!("- {it}, which only a later release knows")));
        let (kept, forgotten) = self.partition_retired(merchants.retired_accounts().await?)?;
        changes.extend(forgotten.iter().map(|account| {
            format!(
                "- retired account {}: its trades can no longer be settled or refunded",
                account_name(account)
            )
        }));
        print_line(format!("{}: {} to change", deployment.name, changes.len()))?;
        changes.iter().try_for_each(|change| print_line(format!("  {change}")))?;

        for account in
            consequences.retired.iter().chain(kept.iter().filter(|it| !it.is_in(&wanted)))
        {
            print_line(format!(
                "{} account {} of {} is kept as retired: it takes no new payments, and its trades \
                 still settle. To delete its keys: --forget {}",
                account.channel,
                account.id,
                account.merchant,
                account_name(account),
            ))?;
        }
        for id in stored.merchants.keys().filter(|id| !wanted.merchants.contains_key(id)) {
            print_line(format!(
                "{id} starts nothing more, and what is under way still settles. Its operators can \
                 no longer sign in, so look at what needs their attention first."
            ))?;
        }
        if self.dry_run {
            return Ok(());
        }
        ensure!(changes.is_empty() || self.yes || is_confirmed()?, "nothing was stored");
        for account in &forgotten {
            merchants.forget(account).await.context("not everything was stored; run this again")?;
        }
        // Stored even when nothing has changed, because storing re-encrypts the settings under a
        // new master key.
        merchants.apply(&wanted).await.context("not everything was stored; run this again")?;
        Ok(print_line("Stored. Every function follows within 30 seconds.")?)
    }

    /// The retired accounts to keep, and those that `--forget` names.
    fn partition_retired(
        &self,
        retired: Vec<RetiredAccount>,
    ) -> Result<(Vec<RetiredAccount>, Vec<RetiredAccount>)> {
        let names: Vec<String> = retired.iter().map(account_name).collect();
        if let Some(unknown) = self.forget.iter().find(|asked| !names.contains(asked)) {
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            bail!("--forget {unknown} names no retired account; those with keys are: {known}");
        }
        Ok(retired.into_iter().partition(|account| !self.forget.contains(&account_name(account))))
    }

    /// The stored config. Encrypting under a master key that the functions lack would stop every
    /// payment, so a key that cannot decrypt the stored settings needs `--replace-unreadable`.
    async fn stored(&self, merchants: &Merchants) -> Result<MerchantsConfig> {
        match merchants.config().await {
            Err(Error::Internal(_)) if self.replace_unreadable => {
                let public_url = Some(merchants.directory().await?.public_url.clone());
                Ok(MerchantsConfig { public_url, ..MerchantsConfig::default() })
            }
            Err(Error::Internal(cause)) => {
                bail!("{cause}; restore the master key, or pass --replace-unreadable")
            }
            stored => stored.context("cannot read the stored settings"),
        }
    }
}

fn account_name(RetiredAccount { merchant, channel, id, .. }: &RetiredAccount) -> String {
    format!("{merchant}/{channel}/{}", id.merchant_number)
}

/// Asks on a terminal. Without one, as in a script, the changes count as confirmed.
fn is_confirmed() -> Result<bool> {
    if !stdin().is_terminal() {
        return Ok(true);
    }
    print("Store these changes? [y/N] ")?;
    let answer = stdin().lines().next().transpose()?.unwrap_or_default();
    Ok(matches!(answer.trim(), "y" | "Y" | "yes"))
}
