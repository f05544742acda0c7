//! Finds the deployment that a command is to work on.

mod stack;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result};
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_credential_types::provider::ProvideCredentials;
use feiqian_shared::model::Queue;
use feiqian_shared::world::{AwsConnector, Network, Transport};
use feiqian_shared::{Environment, Gateway};

const DEFAULT_STACK: &str = "feiqian";

#[derive(clap::Args)]
pub(crate) struct Target {
    /// The CloudFormation stack [default: the FEIQIAN_* variables if set, or else "feiqian"]
    #[arg(long)]
    stack: Option<String>,
    /// The AWS Region [default: as the AWS CLI finds it]
    #[arg(long)]
    region: Option<String>,
    /// The AWS profile [default: as the AWS CLI finds it]
    #[arg(long)]
    profile: Option<String>,
}

pub(crate) struct Deployment {
    /// Printed so that the operator sees which deployment a command will change.
    pub(crate) name: String,
    pub(crate) environment: Environment,
    pub(crate) gateway: Gateway,
    /// `public_url` and `pos_url` are stack outputs, and `None` without a stack.
    pub(crate) public_url: Option<String>,
    pub(crate) pos_url: Option<String>,
    /// Whether the payouts' worker calls the channels from the user's subnets or through a proxy.
    pub(crate) has_fixed_egress: bool,
}

impl Target {
    pub(crate) async fn find(&self) -> Result<Deployment> {
        let transport: Arc<dyn Transport> = Arc::new(Network::default());
        let aws = self.aws_config(&transport).await;
        let region = aws.region().context("no AWS Region is set; pass --region")?.to_string();
        let provider = aws.credentials_provider().context("no AWS credentials are set")?;
        let credentials = provider.provide_credentials().await.context("no AWS credentials")?;

        let is_in_variables = variable("FEIQIAN_TABLE").is_some();
        let stack = self.stack.as_deref().or((!is_in_variables).then_some(DEFAULT_STACK));
        let outputs = match stack {
            Some(stack) => stack::outputs(&*transport, &region, &credentials, stack)
                .await
                .with_context(|| format!("cannot read the stack {stack} in {region}"))?,
            None => BTreeMap::new(),
        };
        let environment = Environment::from_variables(|name| match name {
            "AWS_REGION" => Some(region.clone()),
            "AWS_ACCESS_KEY_ID" => Some(credentials.access_key_id().into()),
            "AWS_SECRET_ACCESS_KEY" => Some(credentials.secret_access_key().into()),
            "AWS_SESSION_TOKEN" => credentials.session_token().map(Into::into),
            // A master key left in the shell by `feiqian dev` must not seal a stack's secrets.
            _ if stack.is_some() && name.starts_with("FEIQIAN_") => {
                outputs.get(output_for(name)?).cloned()
            }
            _ => variable(name),
        })
        .context("this is not a complete Feiqian deployment")?;

        let name = match stack {
            Some(stack) => format!("Stack {stack} in {region}"),
            None => format!("Table {} in {region}", environment.table),
        };
        let has_fixed_egress = match stack {
            Some(_) => outputs.get("PayoutEgress").is_some_and(|egress| egress != "none"),
            None => environment.channel_proxy.is_some(),
        };
        Ok(Deployment {
            has_fixed_egress,
            name,
            gateway: Gateway::new(environment.clone(), environment.world()),
            environment,
            public_url: outputs.get("PublicUrl").cloned(),
            pos_url: outputs.get("PosUrl").cloned(),
        })
    }

    async fn aws_config(&self, transport: &Arc<dyn Transport>) -> SdkConfig {
        let mut loader = aws_config::defaults(BehaviorVersion::latest())
            .http_client(AwsConnector(transport.clone()));
        if let Some(region) = &self.region {
            loader = loader.region(Region::new(region.clone()));
        }
        if let Some(profile) = &self.profile {
            loader = loader.profile_name(profile);
        }
        loader.load().await
    }
}

/// The name of the stack output that holds the value of a function's environment variable.
fn output_for(variable: &str) -> Option<&'static str> {
    match Queue::ALL.into_iter().find(|queue| queue.variable() == variable) {
        Some(Queue::Jobs) => Some("JobsQueueUrl"),
        Some(Queue::Refunds) => Some("RefundsQueueUrl"),
        Some(Queue::Notifications) => Some("NotificationsQueueUrl"),
        Some(Queue::Payouts) => Some("PayoutsQueueUrl"),
        None if variable == "FEIQIAN_TABLE" => Some("TableName"),
        None => (variable == "FEIQIAN_MASTER_KEY_SECRET").then_some("MasterKeyArn"),
    }
}

/// A variable that is empty or not Unicode counts as unset, and the caller reports what is missing.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
