//! One run's world: the gateway, and everything outside it.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use feiqian::dev::{self, Variables};
use feiqian_sandbox::Keys;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::{MerchantSettings, PosRoute, Roster};
use feiqian_shared::model::{MerchantId, Queue};
use feiqian_shared::time::{Day, Timestamp};
use feiqian_shared::world::{Clock, Random, World};

use crate::chance::Chance;
use crate::evidence::Evidence;
use crate::faults::{Fault, Rates};
use crate::outside::{self, Channels, Link, Queues, Table};
use crate::trace::{PausedClock, Trace};

pub(crate) struct Sim {
    pub(crate) chance: Arc<Chance>,
    pub(crate) clock: PausedClock,
    pub(crate) rates: Rates,
    pub(crate) trace: Trace,
    pub(crate) merchant: MerchantId,
    pub(crate) settings: MerchantSettings,
    /// The merchant's server never comes back, even when the faults stop.
    pub(crate) merchant_is_gone: bool,
    /// Two warm functions, which share no memory.
    pub(crate) instances: [Gateway; 2],
    pub(crate) table: Table,
    pub(crate) queues: Queues,
    pub(crate) channels: Channels,
    pub(crate) evidence: Mutex<Evidence>,
    serial: AtomicU64,
}

impl Sim {
    pub(crate) async fn start(seed: u64, keys: &Keys) -> Arc<Sim> {
        let chance = Arc::new(Chance::new(seed));
        let clock = PausedClock::starting_at(first_moment(&chance));
        let world = |sim: &Weak<Sim>| World {
            clock: Arc::new(clock),
            random: chance.clone(),
            transport: Arc::new(Link(sim.clone())),
        };
        let queue_urls = Queue::ALL.map(|queue| (queue, queue.name()));
        let master_key = chance.hex(32);
        let variables =
            Variables::new(outside::TABLE_URL, outside::QUEUES_URL, queue_urls, &master_key);
        let mut roster = Roster::default();
        let sim = Arc::new_cyclic(|sim| {
            let channels = Channels::open(keys, Link(sim.clone()));
            roster = draw_roster(&chance, &channels);
            let (merchant, settings) = roster.merchants.first_key_value().unwrap();
            Sim {
                chance: chance.clone(),
                clock,
                rates: Rates::default(),
                trace: Trace::default(),
                merchant: merchant.clone(),
                settings: settings.clone(),
                merchant_is_gone: chance.one_in(25),
                instances: [(); 2].map(|()| instance(&variables, world(sim))),
                // A day's reconciliation costs several runs' time.
                table: Table::new(chance.one_in(16)),
                queues: Queues::default(),
                channels,
                evidence: Mutex::default(),
                serial: AtomicU64::default(),
            }
        });
        dev::install(&variables, world(&Arc::downgrade(&sim)), &roster).await.unwrap();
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

/// The merchant `demo`, with settings that vary by seed.
fn draw_roster(chance: &Chance, channels: &Channels) -> Roster {
    let mut roster = dev::roster::demo().unwrap();
    dev::roster::enroll(&mut roster, &channels.sandbox, outside::CHANNEL_URL, outside::GATEWAY_URL);
    let (_, other) = roster.merchants.pop_last().unwrap();
    let demo = roster.merchants.values_mut().next().unwrap();
    if chance.one_in(4) {
        // These verify the channels by certificate.
        (demo.wechat, demo.alipay) = (other.wechat, other.alipay);
    }
    let kiosk = demo.kiosk.as_mut().unwrap();
    (kiosk.close_wait_secs, kiosk.expiry_mins) = (0, chance.pick(&[2, 2, 5]));
    let pos = demo.pos.as_mut().unwrap();
    pos.route = chance.pick(&[PosRoute::Shouqianba, PosRoute::Direct]);
    (pos.hold_secs, pos.expiry_mins) = (chance.pick(&[6, 12, 45]), chance.pick(&[2, 4]));
    demo.wallet.as_mut().unwrap().wechat_fee_basis_points = chance.pick(&[0, 250]);
    demo.shop.as_mut().unwrap().order_host = chance.one_in(2).then(|| outside::MERCHANT_URL.into());
    roster
}
