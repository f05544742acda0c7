//! Edits samconfig.toml, and keeps the comments and settings that are not ours.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use tempfile::NamedTempFile;
use toml_edit::{DocumentMut, Item, Table, TableLike, value};

use super::Parameters;

pub(super) const PATH: &str = "samconfig.toml";
const EXAMPLE: &str = include_str!("../../../samconfig.example.toml");
/// SAM reads these only while there is no samconfig.toml.
const OTHER_PATHS: [&str; 2] = ["samconfig.yaml", "samconfig.yml"];
const OVERRIDES: &str = "parameter_overrides";
const GLOBAL: &str = "global";
/// A setting under a command hides the global one.
const COMMANDS: [&str; 2] = ["build", "deploy"];

/// One environment of the file.
pub(super) struct ConfigFile {
    document: DocumentMut,
    environment: String,
}

impl ConfigFile {
    pub(super) fn open(environment: &str) -> Result<ConfigFile> {
        let text = match std::fs::read_to_string(PATH) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            read => read.with_context(|| format!("cannot read {PATH}"))?,
        };
        if text.is_empty()
            && let Some(other) = OTHER_PATHS.iter().find(|path| Path::new(path).exists())
        {
            bail!("a new {PATH} would hide {other}; move its settings to {PATH} first");
        }
        // The parser's full message quotes the line, which can hold a proxy's password.
        let parse = |text: &str| match text.parse::<DocumentMut>() {
            Ok(document) => Ok(document),
            Err(error) => bail!("{PATH} is not TOML: {}", error.message()),
        };
        let mut document = parse(&text)?;
        if !document.contains_key(environment) {
            document = parse(&with_example(&text, environment))?;
        }
        Ok(ConfigFile { document, environment: environment.to_owned() })
    }

    /// A text setting, as `sam deploy` finds it.
    pub(super) fn get(&self, setting: &str) -> Option<&str> {
        self.find(setting)?.as_str()
    }

    /// Leaves the setting in one place, where every command reads it.
    pub(super) fn set(&mut self, setting: &str, text: &str) -> Result<()> {
        self.set_global(setting, value(text))
    }

    /// Reads our own table, and the text that `sam deploy --guided` saves.
    pub(super) fn parameters(&self) -> Result<Parameters> {
        let Some(overrides) = self.find(OVERRIDES) else { return Ok(Parameters::new()) };
        read_parameters(overrides)
            .with_context(|| format!("{OVERRIDES} in {PATH} must be a table, or NAME=VALUE pairs"))
    }

    pub(super) fn set_parameters(&mut self, parameters: &Parameters) -> Result<()> {
        let mut table = self.find(OVERRIDES).and_then(Item::as_table).cloned().unwrap_or_default();
        table.retain(|name, _| parameters.contains_key(name));
        for (name, text) in parameters {
            if table.get(name).and_then(Item::as_str) != Some(text) {
                table[name] = value(text);
            }
        }
        self.set_global(OVERRIDES, Item::Table(table))?;
        self.section("deploy")?.insert("confirm_changeset", value(true));
        Ok(())
    }

    /// Replaces the file in one step, with one that only its owner can read.
    pub(super) fn save(&self) -> io::Result<()> {
        let mut file = NamedTempFile::new_in(".")?;
        write!(file, "{}", self.document)?;
        file.persist(PATH)?;
        Ok(())
    }

    fn find(&self, setting: &str) -> Option<&Item> {
        let environment = self.document.get(&self.environment)?;
        let under = |command| environment.get(command)?.get("parameters")?.get(setting);
        under("deploy").or_else(|| under(GLOBAL))
    }

    fn set_global(&mut self, setting: &str, item: Item) -> Result<()> {
        for command in COMMANDS {
            self.section(command)?.remove(setting);
        }
        let global = self.section(GLOBAL)?;
        match global.get_mut(setting) {
            Some(present) if present.is_table() == item.is_table() => *present = item,
            _ => drop(global.insert(setting, item)),
        }
        Ok(())
    }

    /// A command's settings. A section that stays empty is not written.
    fn section(&mut self, command: &str) -> Result<&mut Table> {
        let mut table = self.document.as_table_mut();
        for name in [&self.environment, command, "parameters"] {
            let mut empty = Table::new();
            empty.set_implicit(true);
            let inner = table.entry(name).or_insert(Item::Table(empty)).as_table_mut();
            table = inner.with_context(|| format!("{name} in {PATH} must be a [section]"))?;
        }
        Ok(table)
    }
}

/// The file's text with the example's sections added for a new environment.
fn with_example(text: &str, environment: &str) -> String {
    let name = toml_edit::Key::new(environment);
    // The stack's name is left for the command to set.
    let example = EXAMPLE.replace("[default.", &format!("[{name}."));
    let mut lines = example.lines().filter(|line| !line.starts_with("stack_name"));
    if !text.trim().is_empty() {
        lines.find(|line| line.starts_with("version"));
    }
    lines.fold(text.to_owned(), |text, line| text + line + "\n")
}

fn read_parameters(overrides: &Item) -> Option<Parameters> {
    if let Some(table) = overrides.as_table_like() {
        return read_table(table);
    }
    let texts = match overrides.as_array() {
        Some(array) => array.iter().map(|text| text.as_str()).collect::<Option<_>>()?,
        None => vec![overrides.as_str()?],
    };
    let pairs = shlex::split(&texts.join(" "))?;
    let read = |pair: &String| {
        let (name, text) = match pair.strip_prefix("ParameterKey=") {
            Some(rest) => rest.split_once(",ParameterValue=")?,
            None => pair.split_once('=')?,
        };
        Some((name.to_owned(), text.to_owned()))
    };
    pairs.iter().map(read).collect()
}

fn read_table(table: &dyn TableLike) -> Option<Parameters> {
    let read = |(name, item): (&str, &Item)| {
        let number = || item.as_integer().map(|number| number.to_string());
        Some((name.to_owned(), item.as_str().map(str::to_owned).or_else(number)?))
    };
    table.iter().map(read).collect()
}
