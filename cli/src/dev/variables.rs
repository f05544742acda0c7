//! The environment variables with which a function finds the embedded table and queues.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use feiqian_shared::Environment;
use feiqian_shared::model::Queue;

use super::events::REGION;

pub struct Variables(BTreeMap<&'static str, String>);

impl Variables {
    pub const TABLE: &str = "feiqian";

    pub fn new<'a>(
        dynamodb_url: &str,
        sqs_url: &str,
        queue_urls: impl IntoIterator<Item = (Queue, &'a str)>,
        master_key: &str,
    ) -> Variables {
        let fixed = [
            ("AWS_REGION", REGION),
            ("AWS_ACCESS_KEY_ID", "local"),
            ("AWS_SECRET_ACCESS_KEY", "local"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
            ("AWS_ENDPOINT_URL_DYNAMODB", dynamodb_url),
            ("AWS_ENDPOINT_URL_SQS", sqs_url),
            ("FEIQIAN_TABLE", Variables::TABLE),
            ("FEIQIAN_MASTER_KEY", master_key),
            ("FEIQIAN_DEV_ALLOW_LOOPBACK", "1"),
        ];
        let mut variables = BTreeMap::from(fixed.map(|(name, value)| (name, value.to_owned())));
        variables.extend(queue_urls.into_iter().map(|(queue, url)| (queue.variable(), url.into())));
        Variables(variables)
    }

    pub fn environment(&self) -> Result<Environment> {
        Ok(Environment::from_variables(|name| self.0.get(name).cloned())?)
    }

    /// `KEY=value` lines for a function in another process, which reads the time from a file.
    pub(super) fn file_text(&self, clock_file: &Path) -> String {
        let lines: String =
            self.0.iter().map(|(name, value)| format!("{name}={value}\n")).collect();
        format!("{lines}FEIQIAN_DEV_CLOCK={}\n", clock_file.display())
    }
}
