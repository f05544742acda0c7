//! The outside world: time, randomness and the network. All three are passed in, so that tests can
//! move the clock and a simulator can fail any call.

mod aws;
mod clock;
pub mod content;
mod early;
mod guard;
mod network;
mod proxy;
mod random;
mod roots;
mod transport;

use std::sync::Arc;
use std::time::Duration;

pub use aws::{AwsAccess, AwsConnector};
pub use clock::{Clock, OffsetFileClock, SystemClock};
pub use guard::{check_base_url, check_url};
pub use network::Network;
pub(crate) use network::{CONNECT_TIMEOUT, USER_AGENT};
pub use random::{Random, SystemRandom};
pub use roots::check_tls_roots;
pub use transport::{BodyStream, ClientIdentity, Outgoing, Reach, Transport, TransportError};

use crate::time::Timestamp;

#[derive(Clone)]
pub struct World {
    pub clock: Arc<dyn Clock>,
    pub random: Arc<dyn Random>,
    pub transport: Arc<dyn Transport>,
}

impl World {
    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub async fn sleep(&self, duration: Duration) {
        self.clock.sleep_until(self.now() + duration).await;
    }

    /// Starts connecting to the server of an address that the deployment's owner chose.
    pub(crate) fn connect_early(&self, url: &str) {
        if let Ok(request) = http::Request::head(url).body(bytes::Bytes::new()) {
            self.transport.connect_early(Outgoing::new(request, CONNECT_TIMEOUT));
        }
    }

    /// Waits for a random time that grows with `round`, so that competing writers stop colliding.
    pub(crate) async fn back_off(&self, round: u32) {
        let ceiling_ms = 4 << round.min(6);
        self.sleep(Duration::from_millis(self.random.below(ceiling_ms))).await;
    }
}
