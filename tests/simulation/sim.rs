//! One run's world: the gateway, and everything outside it.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use feiqian::dev::{self, Variables};
use feiqian_sandbox::Keys;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::{MerchantSettings, MerchantsConfig};
use feiqian_shared::model::Queue;
use feiqian_shared::time::{Day, Timestamp};
use feiqian_shared::world::{Clock, Random, World};

use crate::chance::Chance;
use crate::faults::{Fault, Rates};
use crate::merchants::{Merchant, draw_roster};
use crate::outside::{self, Channels, Link, Queues, Table};
use crate::plot::Plot;
use crate::trace::{PausedClock, Trace};

pub(crate) struct Sim {
    pub(crate) chance: Arc<Chance>,
    pub(crate) clock: PausedClock,
    pub(crate) rates: Rates,
    pub(crate) trace: Trace,
    pub(crate) plot: Plot,
    pub(crate) merchants: Vec<Merchant>,
    /// The merchants file as it stands, and what has been taken out of it.
    pub(crate) roster: Mutex<MerchantsConfig>,
    pub(crate) removed_settings: Mutex<Option<MerchantSettings>>,
    /// The merchant's server never comes back, even when the faults stop.
    pub(crate) merchant_is_gone: bool,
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
        let chance = Arc::new(Chance::new(seed));
        let clock = PausedClock::starting_at(first_moment(&chance));
        let plot = Plot::draw(&chance);
        let world = |sim: &Weak<Sim>, clock_error_ms| World {
            clock: Arc::new(clock.ahead_by(clock_error_ms)),
            random: chance.clone(),
            transport: Arc::new(Link(sim.clone())),
        };
        let queue_urls = Queue::ALL.map(|queue| (queue, queue.name()));
        let master_key = chance.hex(32);
        let variables =
            Variables::new(outside::TABLE_URL, outside::QUEUES_URL, queue_urls, &master_key);
        let mut roster = MerchantsConfig::default();
        let sim = Arc::new_cyclic(|sim| {
            let channels = Channels::open(keys, Link(sim.clone()));
            roster = draw_roster(&chance, &plot, &channels);
            Sim {
                chance: chance.clone(),
                clock,
                rates: Rates::default(),
                trace: Trace::default(),
                merchants: roster.merchants.iter().map(Merchant::new).collect(),
                roster: Mutex::new(roster.clone()),
                removed_settings: Mutex::default(),
                merchant_is_gone: chance.one_in(25),
                instances: plot
                    .clock_errors_ms
                    .map(|error| instance(&variables, world(sim, error))),
                command_line: instance(&variables, world(sim, 0)),
                table: Table::new(plot.reconciles_daily),
                plot,
                queues: Queues::default(),
                channels,
                serial: AtomicU64::default(),
            }
        });
        dev::install(&variables, world(&Arc::downgrade(&sim), 0), &roster).await.unwrap();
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
    pub(crate) fn happens(&self, event: &str) {
        self.trace.count(event);
        self.note(format_args!("EVENT {event}"));
    }

    pub(crate) fn strikes(&self, fault: Fault) -> bool {
        let strikes = self.rates.roll(fault, &self.chance);
        if strikes {
            self.record(fault);
        }
        strikes
    }

    pub(crate) fn record(&self, fault: Fault) {
        self.trace.count(&format!("{fault:?}"));
        self.note(format_args!("FAULT {fault:?}"));
    }
}

/// Often shortly before Beijing's midnight, which ends reversals and terminals' keys.
fn first_moment(chance: &Chance) -> Timestamp {
    let lead = if chance.one_in(4) { Duration::from_mins(4) } else { Duration::from_hours(24) };
    Day::parse("2026-03-10").unwrap().end() - chance.span(&[lead.as_secs() * 1000])
}

fn instance(variables: &Variables, world: World) -> Gateway {
    // The SDK keeps one budget of retries a region for the whole process, which would let one run
    // change the next.
    static REGIONS: AtomicU64 = AtomicU64::new(0);
    let mut environment = variables.environment().unwrap();
    environment.aws.region = format!("simulated-{}", REGIONS.fetch_add(1, Ordering::Relaxed));
    Gateway::new(environment, world)
}
