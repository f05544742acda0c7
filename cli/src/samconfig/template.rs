//! The parameters that template.yaml declares.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use yaml_rust2::{Yaml, YamlLoader};

use super::{HIDDEN, Parameters};

const PATH: &str = "template.yaml";

/// Each parameter's declaration, by name.
pub(super) struct Declared(BTreeMap<String, Yaml>);

impl Declared {
    pub(super) fn read() -> Result<Declared> {
        let text = std::fs::read_to_string(PATH)
            .with_context(|| format!("cannot read {PATH}; run this in the folder that holds it"))?;
        let documents = YamlLoader::load_from_str(&text).context(PATH)?;
        let parameters = documents.first().and_then(|template| template["Parameters"].as_hash());
        let parameters = parameters.with_context(|| format!("{PATH} has no Parameters"))?;
        let named = |(name, it): (&Yaml, &Yaml)| Some((name.as_str()?.to_owned(), it.clone()));
        Ok(Declared(parameters.iter().filter_map(named).collect()))
    }

    /// Reads `NAME=VALUE` arguments. SAM itself would pass over a misspelt name in silence.
    pub(super) fn parse(&self, arguments: &[String]) -> Result<Parameters> {
        let parse = |argument: &String| {
            let (name, value) = argument.split_once('=').context("give each as NAME=VALUE")?;
            let names = || Vec::from_iter(self.0.keys().map(String::as_str)).join(", ");
            ensure!(self.0.contains_key(name), "{name} is not one of {}", names());
            Ok((name.to_owned(), value.to_owned()))
        };
        arguments.iter().map(parse).collect()
    }

    /// A value as it may be printed.
    pub(super) fn shown(&self, name: &str, value: &str) -> String {
        let is_secret = self.0.get(name).is_some_and(|it| it["NoEcho"].as_bool() == Some(true));
        if is_secret { HIDDEN.into() } else { format!("{value:?}") }
    }
}
