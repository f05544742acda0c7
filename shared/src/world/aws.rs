//! The AWS SDK's clients, sending through [`Transport`].

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use aws_credential_types::provider::SharedCredentialsProvider;
use aws_sdk_dynamodb::config::retry::RetryConfig;
use aws_sdk_dynamodb::config::timeout::TimeoutConfig;
use aws_sdk_dynamodb::config::{BehaviorVersion, Region, StalledStreamProtectionConfig};
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_async::time::SystemTimeSource;
use aws_smithy_runtime_api::client::http::{
    HttpClient, HttpConnector, HttpConnectorFuture, HttpConnectorSettings, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponents;
use aws_smithy_types::body::SdkBody;
use aws_types::SdkConfig;
use bytes::Bytes;

use super::{Outgoing, Transport, World};

const TRY_TIMEOUT: Duration = Duration::from_secs(4);
const TRIES: u32 = 4;
const FIRST_BACKOFF: Duration = Duration::from_millis(25);
/// A batch read, the largest answer we ask for, holds up to 16 MB before it is escaped.
const MAX_ANSWER_BYTES: usize = 32 << 20;

/// The credentials, region and endpoints for calls to AWS.
#[derive(Clone, Debug)]
pub struct AwsAccess {
    pub region: String,
    pub credentials: SharedCredentialsProvider,
    pub(crate) dynamodb_endpoint: Option<String>,
    pub(crate) sqs_endpoint: Option<String>,
    pub(crate) secrets_endpoint: Option<String>,
    /// Further root certificates, for stand-ins of AWS that speak TLS.
    pub(crate) tls_roots: Option<String>,
}

impl AwsAccess {
    pub fn dynamodb(&self, world: &World) -> aws_sdk_dynamodb::Client {
        aws_sdk_dynamodb::Client::new(&self.config(world, self.dynamodb_endpoint.as_deref()))
    }

    pub fn sqs(&self, world: &World) -> aws_sdk_sqs::Client {
        aws_sdk_sqs::Client::new(&self.config(world, self.sqs_endpoint.as_deref()))
    }

    pub(crate) fn secrets(&self, world: &World) -> aws_sdk_secretsmanager::Client {
        aws_sdk_secretsmanager::Client::new(&self.config(world, self.secrets_endpoint.as_deref()))
    }

    /// On AWS a queue's URL is on the host that the SDK calls.
    pub(crate) fn connect_early_to_sqs(&self, world: &World, queue_url: &str) {
        let world = world.trusting(self.tls_roots.as_deref());
        world.connect_early(self.sqs_endpoint.as_deref().unwrap_or(queue_url));
    }

    fn config(&self, world: &World, endpoint: Option<&str>) -> SdkConfig {
        let retries =
            RetryConfig::standard().with_max_attempts(TRIES).with_initial_backoff(FIRST_BACKOFF);
        let mut config = SdkConfig::builder()
            .behavior_version(BehaviorVersion::latest())
            .region(Region::new(self.region.clone()))
            .credentials_provider(self.credentials.clone())
            .http_client(AwsConnector(world.trusting(self.tls_roots.as_deref()).transport))
            .sleep_impl(TokioSleep::new())
            .time_source(SystemTimeSource::new())
            .retry_config(retries)
            // The transport bounds each try as a whole.
            .timeout_config(TimeoutConfig::disabled())
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled());
        config.set_endpoint_url(endpoint.map(str::to_owned));
        config.build()
    }
}

/// An HTTP client for the AWS SDK.
#[derive(Clone)]
pub struct AwsConnector(pub Arc<dyn Transport>);

impl fmt::Debug for AwsConnector {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("AwsConnector")
    }
}

impl HttpClient for AwsConnector {
    fn http_connector(
        &self,
        _: &HttpConnectorSettings,
        _: &RuntimeComponents,
    ) -> SharedHttpConnector {
        SharedHttpConnector::new(self.clone())
    }
}

impl HttpConnector for AwsConnector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let transport = self.0.clone();
        HttpConnectorFuture::new(async move {
            let request = request
                .try_into_http1x()
                .map_err(|error| ConnectorError::user(error.into()))?
                .map(|body| Bytes::copy_from_slice(body.bytes().unwrap_or_default()));
            let response = transport
                .send(Outgoing::new(request, TRY_TIMEOUT), MAX_ANSWER_BYTES)
                .await
                .map_err(|error| ConnectorError::io(error.into()))?;
            HttpResponse::try_from(response.map(SdkBody::from))
                .map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}
