//! `feiqian samconfig`: keeps SAM's configuration file true to the deployed stack.
//!
//! `sam deploy` sends every value in that file, and `sam build` cannot ask the stack for its
//! architecture. A stale file would undo a restore, delete a domain, or ship code that cannot start.

mod file;
mod template;

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use self::file::ConfigFile;
use self::template::Declared;
use crate::deployment::{Account, DEFAULT_STACK};
use crate::output::print_line;

/// How CloudFormation shows a `NoEcho` parameter.
const HIDDEN: &str = "****";

/// The template's parameters, by name.
type Parameters = BTreeMap<String, String>;

/// Write the stack's present parameters to samconfig.toml, for sam build and sam deploy
#[derive(clap::Args)]
pub struct Command {
    /// Parameters for the next deploy to change. `NAME=` empties one
    #[arg(value_name = "NAME=VALUE")]
    changes: Vec<String>,
    /// The CloudFormation stack [default: the file's, or else "feiqian"]
    #[arg(long)]
    stack: Option<String>,
    /// The AWS Region [default: the file's, or else as the AWS CLI finds it]
    #[arg(long)]
    region: Option<String>,
    /// The AWS profile [default: the file's, or else as the AWS CLI finds it]
    #[arg(long)]
    profile: Option<String>,
    /// The part of the file to write. Each stack has its own, and sam takes the same flag
    #[arg(long, default_value = "default")]
    config_env: String,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let declared = Declared::read()?;
        let changes = declared.parse(&self.changes)?;
        let mut file = ConfigFile::open(&self.config_env)?;
        let stack = agreed(&file, "stack_name", self.stack)?.unwrap_or(DEFAULT_STACK.into());
        let region = agreed(&file, "region", self.region)?;
        let profile = agreed(&file, "profile", self.profile)?;
        let account = Account::sign_in(region.as_deref(), profile.as_deref()).await?;
        let deployed = account.stack(&stack).await?.map(|it| it.parameters).unwrap_or_default();

        let saved = file.parameters()?;
        let mut next = saved.clone();
        next.extend(deployed.clone());
        // SAM keeps the deployed value of a parameter that the file leaves out.
        next.retain(|_, value| value != HIDDEN);
        next.extend(changes);

        file.set("stack_name", &stack)?;
        file.set("region", &account.region)?;
        profile.map(|profile| file.set("profile", &profile)).transpose()?;
        file.set_parameters(&next)?;
        file.save().with_context(|| format!("cannot write {}", file::PATH))?;

        let state = if deployed.is_empty() { ", which is not deployed yet" } else { "" };
        print_line(format!("Wrote {} for stack {stack} in {}{state}", file::PATH, account.region))?;
        for (name, value) in &next {
            let shown = |value| declared.shown(name, value);
            if deployed.get(name) != Some(value) {
                print_line(format!("  the next deploy sets {name} to {}", shown(value)))?;
            } else if let Some(stale) = saved.get(name).filter(|saved| *saved != value) {
                let (value, stale) = (shown(value), shown(stale));
                print_line(format!("  {name} stays {value}, though the file said {stale}"))?;
            }
        }
        Ok(())
    }
}

/// A flag may not point the file at another stack, which would inherit this one's table or domain.
fn agreed(file: &ConfigFile, setting: &str, given: Option<String>) -> Result<Option<String>> {
    let saved = file.get(setting);
    if let Some((saved, given)) = saved.zip(given.as_deref()) {
        ensure!(
            saved == given,
            "{} has {setting} = {saved:?}; for another stack, add --config-env NAME",
            file::PATH
        );
    }
    Ok(given.or(saved.map(str::to_owned)))
}
