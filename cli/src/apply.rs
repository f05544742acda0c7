//! `feiqian apply`: stores a merchants file in a deployment.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use feiqian_shared::Error;
use feiqian_shared::merchants::{Merchants, Roster};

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

        let changes = config::changes(&stored, &wanted.as_stored())?;
        print_line(format!("{}: {} to change", deployment.name, changes.len()))?;
        changes.iter().try_for_each(|change| print_line(format!("  {change}")))?;
        if self.dry_run {
            return Ok(());
        }
        ensure!(changes.is_empty() || self.yes || is_confirmed()?, "nothing was stored");
        // Also when nothing changes: this is what seals the settings under a new master key.
        merchants.apply(&wanted).await.context("not everything was stored; run this again")?;
        Ok(print_line("Stored. Every function follows within 30 seconds.")?)
    }

    /// Sealing under a key that the functions lack would stop every payment, so a key that does
    /// not open what is there needs the operator's word.
    async fn stored(&self, merchants: &Merchants) -> Result<Roster> {
        match merchants.roster().await {
            Err(Error::Internal(_)) if self.replace_unreadable => {
                let public_url = Some(merchants.directory().await?.public_url.clone());
                Ok(Roster { public_url, ..Roster::default() })
            }
            Err(Error::Internal(cause)) => {
                bail!("{cause}; restore the master key, or pass --replace-unreadable")
            }
            stored => stored.context("cannot read the stored settings"),
        }
    }
}

/// A script has nobody to ask.
fn is_confirmed() -> Result<bool> {
    if !stdin().is_terminal() {
        return Ok(true);
    }
    print("Store these changes? [y/N] ")?;
    let answer = stdin().lines().next().transpose()?.unwrap_or_default();
    Ok(matches!(answer.trim(), "y" | "Y" | "yes"))
}
