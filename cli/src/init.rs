//! `feiqian init`: a merchants file to start from.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use feiqian_shared::world::{Random, SystemRandom};

use crate::output::print_line;

/// Write a commented merchants file, with fresh random credentials
#[derive(clap::Args)]
pub struct Command {
    /// The file to write; an existing one is never replaced
    #[arg(default_value = "merchants.toml")]
    file: PathBuf,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let name = self.file.display();
        (options.open(&self.file).and_then(|mut file| file.write_all(starter().as_bytes())))
            .with_context(|| format!("cannot write {name}"))?;
        Ok(print_line(format!("Wrote {name}. Try it with: feiqian dev --config {name}"))?)
    }
}

fn starter() -> String {
    let parts = include_str!("config/starter.toml").split_inclusive("<random>");
    parts.map(|part| part.replace("<random>", &SystemRandom.hex(16))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_setting_that_the_starter_suggests_is_valid() {
        let uncommented =
            starter().replace("\n# ", "\n## ").replace("\n#\n", "\n").replace("\n#", "\n");
        let text = uncommented.replace("{ file = ", "").replace(".pem\" }", "\"");
        let text = text.replace(".txt\" }", "\"").replace(".crt\" }", "\"");
        let (_, merchant) =
            crate::config::parse(&text, "".as_ref()).unwrap().merchants.pop_first().unwrap();
        assert_eq!(merchant.channels().count(), 3);
        assert!(merchant.pos.is_some() && merchant.wallet.is_some() && merchant.shop.is_some());
    }
}
