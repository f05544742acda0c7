//! Signing in to AWS, as the AWS CLI does.

use std::sync::Arc;

use anyhow::{Context, Result};
use aws_config::{BehaviorVersion, Region};
use aws_credential_types::Credentials;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider};
use feiqian_shared::world::{AwsConnector, Transport};

use super::proxy;

/// An AWS account in one Region.
pub(crate) struct Account {
    pub(crate) region: String,
    pub(super) credentials: Credentials,
    /// Renews the credentials. Those of `aws login` last 15 minutes, and `apply` can take longer.
    pub(super) provider: SharedCredentialsProvider,
    pub(super) transport: Arc<dyn Transport>,
}

impl Account {
    pub(crate) async fn sign_in(region: Option<&str>, profile: Option<&str>) -> Result<Account> {
        let transport = proxy::transport()?;
        let mut loader = aws_config::defaults(BehaviorVersion::latest())
            .http_client(AwsConnector(transport.clone()));
        if let Some(region) = region {
            loader = loader.region(Region::new(region.to_owned()));
        }
        if let Some(profile) = profile {
            loader = loader.profile_name(profile);
        }
        let aws = loader.load().await;
        let region = aws.region().context("no AWS Region is set; pass --region")?.to_string();
        let provider = aws.credentials_provider().context("no AWS credentials are set")?;
        let credentials = provider.provide_credentials().await.context("no AWS credentials")?;
        Ok(Account { region, credentials, provider, transport })
    }
}
