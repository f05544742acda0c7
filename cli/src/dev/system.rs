//! Starts the parts and joins them up.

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
use super::channels::{Channels, Courier};
use super::clock::{CLOCK_FILE, DevClock};
use super::data::DataFolder;
use super::dynamodb::DynamoDb;
use super::front::Front;
use super::loopback::Loopback;
use super::right_of_way::RightOfWay;
use super::server::Server;
use super::sqs::Sqs;
use super::tasks::Tasks;
use super::timeline::Timeline;
use super::variables::Variables;
use super::{roster, sample};

/// Marks a data folder that has had its sample week.
const SAMPLED_FILE: &str = "sampled";

pub type RosterEdit = Arc<dyn Fn(&mut MerchantsConfig) + Send + Sync>;

#[derive(Clone)]
pub struct Options {
    pub data: PathBuf,
    pub roster: MerchantsConfig,
    /// 0 picks a free port.
    pub port: u16,
    pub sandbox_port: u16,
    /// Keeps the table and the sandbox's books out of `data`: faster, but gone at the end.
    pub in_memory: bool,
    /// Plays a week of orders before it is ready, once for each data folder.
    pub sample_data: bool,
    /// For a new data folder, in place of keys made for it.
    pub keys: Option<Keys>,
    /// Has the last word on the merchants, after they are given their sandbox accounts.
    pub edit_roster: RosterEdit,
    /// Carries all that the functions send.
    pub transport: Arc<dyn Transport>,
}

impl Options {
    pub fn new(data: PathBuf, roster: MerchantsConfig) -> Options {
        Options {
            data,
            roster,
            port: 0,
            sandbox_port: 0,
            in_memory: false,
            sample_data: false,
            keys: None,
            edit_roster: Arc::new(|_| ()),
            transport: Arc::new(RightOfWay::new(Loopback::default())),
        }
    }
}

/// A running system. Dropping it ends every task where it stands, as a crash would.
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

/// What must be ended, even if starting fails half-way.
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
        let kept = |name| (!options.in_memory).then(|| data.path(name));
        let api_server = Server::bind(options.port).await.context("--port")?;
        let sandbox_server = Server::bind(options.sandbox_port).await.context("--sandbox-port")?;
        let (url, sandbox_url) = (api_server.url(), sandbox_server.url());
        let plays_sample = options.sample_data && !data.path(SAMPLED_FILE).exists();
        let behind = if plays_sample { sample::LENGTH } else { Duration::ZERO };
        let clock = Arc::new(DevClock::open(data.clone(), behind)?);

        let new_keys = || Ok(options.keys.map_or_else(Keys::generate, Ok)?);
        let keys = data.read_or_make("sandbox-keys.json", new_keys)?;
        let courier = Courier::new(data, clock.clone(), &url)?;
        let journal = kept("sandbox.journal");
        let channels = Arc::new(Channels::open(&keys, &sandbox_url, journal.as_deref(), courier)?);
        let mut roster = options.roster;
        roster::enroll(&mut roster, &channels.sandbox, &sandbox_url, &url);
        (options.edit_roster)(&mut roster);

        let dynamodb = DynamoDb::start(kept("table.sqlite").as_deref(), tasks).await?;
        let sqs = Sqs::start(clock.clone(), tasks).await?;
        let master_key = data.read_or_make("master-key.json", || Ok(SystemRandom.hex(32)))?;
        let variables = Variables::new(&dynamodb.url, &sqs.url, sqs.queue_urls(), &master_key);
        let world = World {
            clock: Arc::new(FunctionClock(clock.clone())),
            random: Arc::new(SystemRandom),
            transport: options.transport,
        };
        let gateway = Arc::new(install(&variables, world, &roster).await?);
        data.write("function.env", &variables.file_text(&data.path(CLOCK_FILE)))?;
        data.write_json("urls.json", &json!({ "gateway": url, "sandbox": sandbox_url }))?;

        let activity = Activity::default();
        sqs.start_pollers(&gateway, &activity, tasks);
        tasks.spawn(channels.clone().run(activity.clone()));
        let timeline = Arc::new(Timeline {
            clock,
            activity: activity.clone(),
            gateway: gateway.clone(),
            dynamodb,
            sqs,
            channels,
            ticked: Default::default(),
        });
        // The queues were in memory, so this is what brings pending jobs back after a restart.
        let next_tick = timeline.tick_if_due().await;
        tasks.spawn(timeline.clone().run(next_tick));
        let is_ready = Arc::new(AtomicBool::new(!plays_sample));
        Front { timeline, tasks: tasks.clone(), is_ready: is_ready.clone() }
            .serve(api_server, sandbox_server);
        let system = System { url, sandbox_url, roster, variables, gateway, activity, running };
        if plays_sample {
            // Marked first: a week that was cut short is not played again on top of itself.
            system.running.data.write(SAMPLED_FILE, "")?;
            sample::play(&system, &system.running.tasks)
                .await
                .context("cannot make the sample data")?;
            is_ready.store(true, Ordering::Relaxed);
        }
        Ok(system)
    }

    /// Resolves once so many requests are being held, as a till's is until the payer confirms.
    pub async fn until_held(&self, request_count: usize) {
        self.activity.until_held(request_count).await;
    }

    /// Like dropping, but returns only when no task is left.
    pub async fn stop(&self) {
        self.running.tasks.take().shutdown().await;
        self.running.data.release();
    }
}

/// Creates the table unless it is there, and stores the merchants.
pub async fn install(
    variables: &Variables,
    world: World,
    roster: &MerchantsConfig,
) -> Result<Gateway> {
    let environment = variables.environment()?;
    let table = environment.aws.dynamodb(&world);
    store::create_table(&table, Variables::TABLE).await.context("cannot create the table")?;
    let gateway = Gateway::new(environment, world);
    gateway.merchants().apply(roster).await.context("cannot store the merchants")?;
    Ok(gateway)
}
