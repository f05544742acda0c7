//! One run's world: the gateway, and everything outside it.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use feiqian::dev::{self, Variables};
use feiqian_sandbox::Keys;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::{MerchantSettings, MerchantsConfig};
use feiqian_shared::model::Queue;
use feiqian_shared::time::{Day, Timestamp};
use feiqian_shared::world::{Clock, Random, World};

use crate::faults::{Fault, Rates};
use crate::merchants::{Merchant, draw_config};
use crate::outside::{self, Channels, Queues, SimulatedWorld, Table};
use crate::rng::SeededRng;
use crate::scenario::Scenario;
use crate::trace::{PausedClock, Trace};

pub(crate) struct Sim {
    pub(crate) rng: Arc<SeededRng>,
    pub(crate) clock: PausedClock,
    pub(crate) rates: Rates,
    pub(crate) trace: Trace,
    pub(crate) scenario: Scenario,
    pub(crate) merchants: Vec<Merchant>,
    /// The merchants file as it stands, and what has been taken out of it.
    pub(crate) config: Mutex<MerchantsConfig>,
    pub(crate) removed_settings: Mutex<Option<MerchantSettings>>,
    /// The merchant's server never comes back, even when the faults stop.
    pub(crate) merchant_is_gone: bool,
    /// Set once the scenario's outage has begun.
    pub(crate) outage_end: OnceLock<Timestamp>,
    /// Two warm functions, which share no memory.
    pub(crate) instances: [Gateway; 2],
    /// Where the merchants file is applied, which clears no instance's cache.
    pub(crate) command_line: Gateway,
    pub(crate) table: Table,
    pub(crate) queues: Queues,
    pub(crate) channels: Channels,
    serial: AtomicU64,
}

impl Sim {
    pub(crate) async fn start(seed: u64, keys: &Keys) -> Arc<Sim> {
        let rng = Arc::new(SeededRng::new(seed));
        let clock = PausedClock::starting_at(first_moment(seed, &rng));
        let scenario = Scenario::draw(seed, &rng);
        let world = |sim: &Weak<Sim>, clock_error_ms| World {
            clock: Arc::new(clock.ahead_by(clock_error_ms)),
            random: rng.clone(),
            transport: Arc::new(SimulatedWorld(sim.clone())),
        };
        let queue_urls = Queue::ALL.map(|queue| (queue, queue.name()));
        let master_key = rng.hex(32);
        let variables =
            Variables::new(outside::TABLE_URL, outside::QUEUES_URL, queue_urls, &master_key);
        let mut config = MerchantsConfig::default();
        let sim = Arc::new_cyclic(|sim| {
            let channels = Channels::open(keys, SimulatedWorld(sim.clone()));
            config = draw_config(&rng, &scenario, &channels);
            Sim {
                rng: rng.clone(),
                clock,
                rates: Rates::default(),
                trace: Trace::default(),
                merchants: config.merchants.iter().map(Merchant::new).collect(),
                config: Mutex::new(config.clone()),
                removed_settings: Mutex::default(),
                merchant_is_gone: rng.one_in(25),
                outage_end: OnceLock::new(),
                instances: scenario
                    .clock_errors_ms
                    .map(|error| instance(&variables, world(sim, error))),
                command_line: instance(&variables, world(sim, 0)),
                table: Table::new(scenario.reconciles_daily),
                scenario,
                queues: Queues::default(),
                channels,
                serial: AtomicU64::default(),
            }
        });
        dev::install(&variables, world(&Arc::downgrade(&sim), 0), &config).await.unwrap();
        sim
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// A number that is new in this run.
    pub(crate) fn serial(&self) -> u64 {
        self.serial.fetch_add(1, Ordering::Relaxed)
    }

    pub(crate) fn note(&self, event: impl Display) {
        self.trace.note(self.now(), &outside::actor(), event);
    }

    /// Notes an event, and counts it.
    pub(crate) fn record_event(&self, event: &str) {
        self.trace.count(event);
        self.note(format_args!("EVENT {event}"));
    }

    pub(crate) fn injects(&self, fault: Fault) -> bool {
        let injects = self.rates.roll(fault, &self.rng);
        if injects {
            self.record(fault);
        }
        injects
    }

    pub(crate) fn record(&self, fault: Fault) {
        self.trace.count(&format!("{fault:?}"));
        self.note(format_args!("FAULT {fault:?}"));
    }
}

/// The run's start. It is often just before Beijing's midnight, when reversals and terminals' keys
/// expire and the daily limit starts again.
fn first_moment(seed: u64, rng: &SeededRng) -> Timestamp {
    let lead = if Scenario::pays_out(seed) && rng.one_in(3) {
        Duration::from_secs(40)
    } else if rng.one_in(4) {
        Duration::from_mins(4)
    } else {
        Duration::from_hours(24)
    };
    Day::parse("2026-03-10").unwrap().end() - rng.span(&[lead.as_secs() * 1000])
}

fn instance(variables: &Variables, world: World) -> Gateway {
    // The SDK keeps one budget of retries a region for the whole process, which would let one run
    // change the next.
    static REGIONS: AtomicU64 = AtomicU64::new(0);
    let mut environment = variables.environment().unwrap();
    environment.aws.region = format!("simulated-{}", REGIONS.fetch_add(1, Ordering::Relaxed));
    Gateway::new(environment, world)
}
