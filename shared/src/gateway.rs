//! The entry point to the core. Each use case adds its accessor to [`Gateway`] in its own module.

use crate::environment::Environment;
use crate::merchants::Merchants;
use crate::store::Store;
use crate::world::{Reach, World};

pub struct Gateway {
    pub(crate) world: World,
    pub(crate) store: Store,
    pub(crate) merchants: Merchants,
    reach: Reach,
}

impl Gateway {
    /// Makes no call and reads no key: a function pays only for what it goes on to use.
    pub fn new(environment: Environment, world: World) -> Gateway {
        let store = Store::new(&environment, &world);
        let merchants = Merchants::new(&environment, &world, store.clone());
        Gateway { world, store, merchants, reach: environment.reach }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn merchants(&self) -> &Merchants {
        &self.merchants
    }

    /// Starts connecting to the queues, unless that has been done.
    pub fn connect_to_queues(&self) {
        self.store.queues.connect_early();
    }

    /// Fetches the master key before it is needed. If that fails, the first need tries again and
    /// reports it.
    pub async fn prefetch_master_key(&self) {
        self.merchants.prefetch_master_key().await;
    }

    /// Whether it runs under `feiqian dev`, the only place where loopback is within reach.
    pub fn is_sandboxed(&self) -> bool {
        self.reach == Reach::PublicOrLoopback
    }

    /// How far URLs that callers supply may reach.
    pub fn reach(&self) -> Reach {
        self.reach
    }
}
