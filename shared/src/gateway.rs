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

    /// Whether it runs under `feiqian dev`, the only place where loopback is within reach.
    pub fn is_sandboxed(&self) -> bool {
        self.reach == Reach::PublicOrLoopback
    }

    /// How far URLs that callers supply may reach.
    pub fn reach(&self) -> Reach {
        self.reach
    }
}
