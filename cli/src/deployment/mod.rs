//! Finds the deployment that a command is to work on.

mod account;
mod proxy;
mod stack;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use feiqian_shared::model::Queue;
use feiqian_shared::world::World;
use feiqian_shared::{Environment, Gateway};

pub(crate) use self::account::Account;

pub(crate) const DEFAULT_STACK: &str = "feiqian";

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
        let account = Account::sign_in(self.region.as_deref(), self.profile.as_deref()).await?;
        let Account { region, credentials, .. } = &account;

        let is_in_variables = variable("FEIQIAN_TABLE").is_some();
        let stack = self.stack.as_deref().or((!is_in_variables).then_some(DEFAULT_STACK));
        let outputs = match stack {
            Some(stack) => {
                let missing = || format!("there is no stack {stack} in {region}");
                account.stack(stack).await?.with_context(missing)?.outputs
            }
            None => BTreeMap::new(),
        };
        let mut environment = Environment::from_variables(|name| match name {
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
        environment.aws.credentials = account.provider.clone();
        let world = World { transport: account.transport.clone(), ..environment.world() };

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
            gateway: Gateway::new(environment.clone(), world),
            environment,
            public_url: outputs.get("PublicUrl").cloned(),
            pos_url: outputs.get("PosUrl").cloned(),
        })
    }
}

/// The name of the stack output that holds the value of a function's environment variable.
fn output_for(variable: &str) -> Option<&'static str> {
    match Queue::ALL.into_iter().find(|queue| queue.variable() == variable) {
        Some(Queue::Jobs) => Some("JobsQueueUrl"),
        Some(Queue::Refunds) => Some("RefundsQueueUrl"),
        Some(Queue::Notifications) => Some("NotificationsQueueUrl"),
        Some(Queue::Payouts) => Some("PayoutsQueueUrl"),
        Some(Queue::Reconciliation) => Some("ReconciliationQueueUrl"),
        None if variable == "FEIQIAN_TABLE" => Some("TableName"),
        None => (variable == "FEIQIAN_MASTER_KEY_SECRET").then_some("MasterKeyArn"),
    }
}

/// A variable that is empty or not Unicode counts as unset, and the caller reports what is missing.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
