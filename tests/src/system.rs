//! The whole system inside the test's process.

use std::collections::{BTreeMap, HashMap};
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::{self, Options, Variables};
use feiqian_sandbox::Keys;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::{MerchantSettings, MerchantsConfig};
use feiqian_shared::model::MerchantId;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{Clock, SystemClock, World};
use tempfile::TempDir;

use super::{Client, Interceptor, Merchant};

pub(super) static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys::generate().unwrap());

/// A builder for a system that differs from the default.
#[must_use]
pub struct Setup {
    options: Options,
    data: TempDir,
}

impl Setup {
    /// Keeps everything on disk, as [`System::restart`] needs.
    pub fn on_disk(mut self) -> Setup {
        self.options.in_memory = false;
        self
    }

    /// Keeps `demo`'s payouts, which put its Alipay account in certificate mode. Without this, `demo`
    /// covers public-key mode and only `other` pays out.
    pub fn with_payouts(mut self) -> Setup {
        self.options.roster = dev::merchants_config::demo().unwrap();
        self
    }

    /// Starts the clock at `moment`, which may be in the past.
    pub fn starting_at(self, moment: Timestamp) -> Setup {
        self.file("clock", &(moment.millis() - SystemClock.now().millis()).to_string())
    }

    /// Puts a file in the data folder.
    pub fn file(self, name: &str, text: &str) -> Setup {
        std::fs::write(self.data.path().join(name), text).unwrap();
        self
    }

    /// Edits the merchants config, after the sandbox accounts have been added.
    pub fn edit_config(
        mut self,
        edit: impl Fn(&mut MerchantsConfig) + Send + Sync + 'static,
    ) -> Setup {
        let earlier = self.options.edit_roster;
        self.options.edit_roster = Arc::new(move |config| {
            earlier(config);
            edit(config);
        });
        self
    }

    /// Edits `demo` or `other`.
    pub fn merchant(
        self,
        id: &str,
        edit: impl Fn(&mut MerchantSettings) + Send + Sync + 'static,
    ) -> Setup {
        let id = MerchantId::parse(id).unwrap();
        self.edit_config(move |config| edit(config.merchants.get_mut(&id).unwrap()))
    }

    pub async fn start(self) -> System {
        // The log shows when a test fails. Every call after the process's first fails harmlessly.
        tracing_subscriber::fmt().with_test_writer().try_init().ok();
        let tap = Arc::new(Interceptor::default());
        let options = Options { transport: tap.clone(), ..self.options.clone() };
        let running = dev::System::start(options).await.unwrap();
        tap.take();
        let client = Client::new(&running.url, &running.sandbox_url);
        System { client, _policy_check: PolicyCheck(tap.clone()), tap, running, setup: self }
    }
}

pub struct System {
    client: Client,
    /// Records all of the functions' outgoing calls, and injects faults into them.
    pub tap: Arc<Interceptor>,
    running: dev::System,
    setup: Setup,
    _policy_check: PolicyCheck,
}

/// Checks the IAM policies at the end of a test, since a panic inside a function would only become
/// a 500.
struct PolicyCheck(Arc<Interceptor>);

impl Drop for PolicyCheck {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.check_policies();
        }
    }
}

impl System {
    /// The demo merchants, with the table in memory.
    pub async fn start() -> System {
        System::setup().start().await
    }

    pub fn setup() -> Setup {
        let data = TempDir::new().unwrap();
        let mut config = dev::merchants_config::demo().unwrap();
        config.merchants.get_mut(&MerchantId::parse("demo").unwrap()).unwrap().payouts = None;
        let options = Options::new(data.path().into(), config);
        Setup { options: Options { in_memory: true, keys: Some(KEYS.clone()), ..options }, data }
    }

    /// Aborts every task, losing the queues, and starts again on other ports.
    pub async fn restart(self) -> System {
        assert!(!self.setup.options.in_memory, "start with `System::setup().on_disk()`");
        self.running.stop().await;
        self.setup.start().await
    }

    pub fn gateway(&self) -> &Gateway {
        &self.running.gateway
    }

    /// The merchants as stored, with their channel keys.
    pub fn merchants_config(&self) -> &MerchantsConfig {
        &self.running.roster
    }

    pub fn now(&self) -> Timestamp {
        self.gateway().world().now()
    }

    /// The data folder, which holds `function.env`.
    pub fn data(&self) -> &Path {
        self.setup.data.path()
    }

    /// The lines of `function.env`.
    pub fn variables(&self) -> BTreeMap<String, String> {
        let text = std::fs::read_to_string(self.data().join("function.env")).unwrap();
        let pairs = text.lines().map(|line| line.split_once('=').unwrap());
        pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// Waits until `request_count` requests are sleeping on the clock. Call this before advancing
    /// the clock for a spawned request that is to be held.
    pub async fn until_held(&self, request_count: usize) {
        let held = tokio::time::timeout(super::MAX_WAIT, self.running.until_held(request_count));
        held.await.expect("the requests are held");
    }

    /// A merchant's server that acknowledges with `body` until told otherwise.
    pub async fn merchant_server(&self, body: &str) -> Merchant {
        Merchant::start(self.gateway().world().clock.clone(), body).await
    }

    /// A DynamoDB client that bypasses the interceptor. The table is [`Variables::TABLE`].
    pub fn dynamodb(&self) -> aws_sdk_dynamodb::Client {
        self.running.variables.environment().unwrap().aws.dynamodb(&self.unintercepted_world())
    }

    /// Every item of the table. Compare two results to show that nothing was stored.
    pub async fn items(&self) -> Vec<HashMap<String, AttributeValue>> {
        let scan = self.dynamodb().scan().table_name(Variables::TABLE).consistent_read(true);
        scan.into_paginator().items().send().try_collect().await.unwrap()
    }

    fn unintercepted_world(&self) -> World {
        World { transport: self.tap.network.clone(), ..self.gateway().world().clone() }
    }
}

impl Deref for System {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
