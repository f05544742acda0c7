//! What a deployment tells its functions through environment variables.

use std::collections::BTreeMap;
use std::sync::Arc;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;

use crate::error::{Error, Result};
use crate::model::Queue;
use crate::secret::Secret;
use crate::world::{
    AwsAccess, Clock, Network, OffsetFileClock, Reach, SystemClock, SystemRandom, World,
};

#[derive(Clone, Debug)]
pub struct Environment {
    pub aws: AwsAccess,
    pub table: String,
    pub queue_urls: BTreeMap<Queue, String>,
    pub master_key: MasterKey,
    /// How far URLs that callers supply may reach.
    pub reach: Reach,
    /// The file through which `feiqian dev` shares its clock.
    pub clock_file: Option<String>,
    /// The proxy through which this function calls the channels. Its URL may hold a password.
    pub channel_proxy: Option<Secret>,
}

/// The keys that secrets in the table are sealed under: a comma-separated list whose first seals.
#[derive(Clone, Debug)]
pub enum MasterKey {
    /// The name or ARN of a secret in Secrets Manager.
    Stored(String),
    Given(Secret),
}

impl Queue {
    /// The variable that holds this queue's URL.
    pub const fn variable(self) -> &'static str {
        match self {
            Queue::Jobs => "FEIQIAN_JOBS_QUEUE",
            Queue::Refunds => "FEIQIAN_REFUNDS_QUEUE",
            Queue::Notifications => "FEIQIAN_NOTIFICATIONS_QUEUE",
            Queue::Payouts => "FEIQIAN_PAYOUTS_QUEUE",
            Queue::Reconciliation => "FEIQIAN_RECONCILIATION_QUEUE",
        }
    }
}

impl Environment {
    pub fn from_variables(read: impl Fn(&str) -> Option<String>) -> Result<Environment> {
        let optional = |name: &str| read(name).filter(|value| !value.is_empty());
        let required = |name: &str| {
            optional(name).ok_or_else(|| Error::Internal(format!("{name} is not set")))
        };
        let endpoint = |service: &str| {
            optional(&format!("AWS_ENDPOINT_URL_{service}"))
                .or_else(|| optional("AWS_ENDPOINT_URL"))
        };
        // Lambda puts its role's credentials here, so no provider chain is needed.
        let credentials = Credentials::new(
            required("AWS_ACCESS_KEY_ID")?,
            required("AWS_SECRET_ACCESS_KEY")?,
            optional("AWS_SESSION_TOKEN"),
            None,
            "environment",
        );
        // A stack of release 1.0 has no queue for payouts, and the commands must still reach it.
        let queues = Queue::ALL
            .into_iter()
            .filter(|queue| *queue != Queue::Payouts || optional(queue.variable()).is_some());
        let queue_url = |queue: Queue| {
            // A stack of release 1.0 reconciles on its queue for jobs.
            let is_shared = queue == Queue::Reconciliation && optional(queue.variable()).is_none();
            Ok((queue, required(if is_shared { Queue::Jobs } else { queue }.variable())?))
        };
        Ok(Environment {
            aws: AwsAccess {
                region: required("AWS_REGION")?,
                credentials: SharedCredentialsProvider::new(credentials),
                dynamodb_endpoint: endpoint("DYNAMODB"),
                sqs_endpoint: endpoint("SQS"),
                secrets_endpoint: endpoint("SECRETS_MANAGER"),
                tls_roots: optional("FEIQIAN_DEV_AWS_ROOTS"),
            },
            table: required("FEIQIAN_TABLE")?,
            queue_urls: queues.map(queue_url).collect::<Result<_>>()?,
            master_key: match optional("FEIQIAN_MASTER_KEY") {
                Some(key) => MasterKey::Given(Secret::new(key)),
                None => MasterKey::Stored(required("FEIQIAN_MASTER_KEY_SECRET")?),
            },
            reach: match optional("FEIQIAN_DEV_ALLOW_LOOPBACK").as_deref() {
                Some("1") => Reach::PublicOrLoopback,
                _ => Reach::Public,
            },
            clock_file: optional("FEIQIAN_DEV_CLOCK"),
            channel_proxy: optional("FEIQIAN_CHANNEL_PROXY").map(Secret::new),
        })
    }

    /// The real clock, randomness and network.
    pub fn world(&self) -> World {
        let clock: Arc<dyn Clock> = match &self.clock_file {
            Some(path) => Arc::new(OffsetFileClock(path.into())),
            None => Arc::new(SystemClock),
        };
        World { clock, random: Arc::new(SystemRandom), transport: Arc::new(Network::default()) }
    }
}
