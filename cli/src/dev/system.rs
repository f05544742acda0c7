//! Starts the components of `feiqian dev` and connects them.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use feiqian_sandbox::Keys;
use feiqian_shared::merchants::MerchantsConfig;
use feiqian_shared::world::{Random, SystemRandom, Transport, World};
use feiqian_shared::{Gateway, store};
use serde_json::json;

use super::activity::{Activity, FunctionClock};
use super::channels::{Channels, SandboxWorld};
use super::clock::{CLOCK_FILE, DevClock};
use super::data::DataFolder;
use super::dynamodb::DynamoDb;
use super::loopback::Loopback;
use super::router::Router;
use super::scheduler::Scheduler;
use super::server::Server;
use super::sqs::Sqs;
use super::tasks::Tasks;
use super::variables::Variables;
use super::worker_throttle::WorkerThrottle;
use super::{merchants_config, sample};

/// Marks a data folder whose sample data has been generated.
const SAMPLED_FILE: &str = "sampled";

pub type MerchantsConfigEdit = Arc<dyn Fn(&mut MerchantsConfig) + Send + Sync>;

#[derive(Clone)]
pub struct Options {
    pub data: PathBuf,
    pub roster: MerchantsConfig,
    /// 0 picks a free port.
    pub port: u16,
    pub sandbox_port: u16,
    /// Keeps the table and the sandbox's books out of `data`: faster, but gone at the end.
    pub in_memory: bool,
    /// Generates a week of orders before the system is ready, once for each data folder.
    pub sample_data: bool,
    /// The sandbox's keys for a new data folder. `None` generates them.
    pub keys: Option<Keys>,
    /// Edits the merchants config after the sandbox accounts have been added.
    pub edit_roster: MerchantsConfigEdit,
    /// The transport for all of the functions' outgoing calls.
    pub transport: Arc<dyn Transport>,
}

impl Options {
    pub fn new(data: PathBuf, config: MerchantsConfig) -> Options {
        Options {
            data,
            roster: config,
            port: 0,
            sandbox_port: 0,
            in_memory: false,
            sample_data: false,
            keys: None,
            edit_roster: Arc::new(|_| ()),
            transport: Arc::new(WorkerThrottle::new(Loopback::default())),
        }
    }
}

/// A running system. Dropping it aborts every task, as a crash would.
pub struct System {
    pub url: String,
    pub sandbox_url: String,
    /// The merchants as stored, with their sandbox accounts.
    pub roster: MerchantsConfig,
    pub variables: Variables,
    pub gateway: Arc<Gateway>,
    activity: Activity,
    running: Running,
}

/// Aborts the tasks and unlocks the data folder on drop, even if starting fails half-way.
struct Running {
    tasks: Tasks,
    data: Arc<DataFolder>,
}

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.tasks.take());
        self.data.release();
    }
}

impl System {
    /// Returns once everything is ready.
    pub async fn start(options: Options) -> Result<System> {
        let data = Arc::new(DataFolder::open(&options.data)?);
        let running = Running { tasks: Tasks::new(), data };
        let Running { tasks, data } = &running;
        let persistent_path = |name| (!options.in_memory).then(|| data.path(name));
        let api_server = Server::bind(options.port).await.context("--port")?;
        let sandbox_server = Server::bind(options.sandbox_port).await.context("--sandbox-port")?;
        let (url, sandbox_url) = (api_server.url(), sandbox_server.url());
        let needs_sample = options.sample_data && !data.path(SAMPLED_FILE).exists();
        let behind = if needs_sample { sample::LENGTH } else { Duration::ZERO };
        let clock = Arc::new(DevClock::open(data.clone(), behind)?);

        let new_keys = || Ok(options.keys.map_or_else(Keys::generate, Ok)?);
        let keys = data.read_or_make("sandbox-keys.json", new_keys)?;
        let sandbox_world = SandboxWorld::new(data, clock.clone(), &url)?;
        let journal = persistent_path("sandbox.journal");
        let channels =
            Arc::new(Channels::open(&keys, &sandbox_url, journal.as_deref(), sandbox_world)?);
        let mut config = options.roster;
        merchants_config::enroll(&mut config, &channels.sandbox, &sandbox_url, &url);
        (options.edit_roster)(&mut config);

        let dynamodb = DynamoDb::start(persistent_path("table.sqlite").as_deref(), tasks).await?;
        let sqs = Sqs::start(clock.clone(), tasks).await?;
        let master_key = data.read_or_make("master-key.json", || Ok(SystemRandom.hex(32)))?;
        let variables = Variables::new(&dynamodb.url, &sqs.url, sqs.queue_urls(), &master_key);
        let world = World {
            clock: Arc::new(FunctionClock(clock.clone())),
            random: Arc::new(SystemRandom),
            transport: options.transport,
        };
        let gateway = Arc::new(install(&variables, world, &config).await?);
        data.write("function.env", &variables.file_text(&data.path(CLOCK_FILE)))?;
        data.write_json("urls.json", &json!({ "gateway": url, "sandbox": sandbox_url }))?;

        let activity = Activity::default();
        sqs.start_pollers(&gateway, &activity, tasks);
        tasks.spawn(channels.clone().run(activity.clone()));
        let scheduler = Arc::new(Scheduler {
            clock,
            activity: activity.clone(),
            gateway: gateway.clone(),
            dynamodb,
            sqs,
            channels,
            last_tick: Default::default(),
        });
        // The queues do not survive a restart, so this first dispatcher run restores the pending
        // jobs.
        let next_tick = scheduler.tick_if_due().await;
        tasks.spawn(scheduler.clone().run(next_tick));
        let is_ready = Arc::new(AtomicBool::new(!needs_sample));
        Router { scheduler, tasks: tasks.clone(), is_ready: is_ready.clone() }
            .serve(api_server, sandbox_server);
        let system =
            System { url, sandbox_url, roster: config, variables, gateway, activity, running };
        if needs_sample {
            // The marker is written first, so that an interrupted week is not generated a second
            // time.
            system.running.data.write(SAMPLED_FILE, "")?;
            sample::generate(&system, &system.running.tasks)
                .await
                .context("cannot make the sample data")?;
            is_ready.store(true, Ordering::Relaxed);
        }
        Ok(system)
    }

    /// Waits until `request_count` requests are held, as a till's is until the payer confirms.
    pub async fn until_held(&self, request_count: usize) {
        self.activity.until_held(request_count).await;
    }

    /// Aborts every task, as dropping does, and waits until they have all ended.
    pub async fn stop(&self) {
        self.running.tasks.take().shutdown().await;
        self.running.data.release();
    }
}

/// Creates the table unless it is there, and stores the merchants.
pub async fn install(
    variables: &Variables,
    world: World,
    config: &MerchantsConfig,
) -> Result<Gateway> {
    let environment = variables.environment()?;
    let table = environment.aws.dynamodb(&world);
    store::create_table(&table, Variables::TABLE).await.context("cannot create the table")?;
    let gateway = Gateway::new(environment, world);
    gateway.merchants().apply(config).await.context("cannot store the merchants")?;
    Ok(gateway)
}
