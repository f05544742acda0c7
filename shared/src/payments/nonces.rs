//! Single-use values, against replayed requests.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::gateway::Gateway;
use crate::store::{Indexing, Key, Record, Stored};
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Nonce {
    name: String,
    used_until: Timestamp,
}

impl Record for Nonce {
    fn key(&self) -> Key {
        Key::new(format!("NONCE#{}", self.name), "NONCE")
    }

    fn indexing(&self) -> Indexing {
        Indexing { expires_at: Some(self.used_until), ..Indexing::default() }
    }
}

impl Gateway {
    /// Uses up a nonce for `window`. False if the same caller has used it within its last window.
    pub async fn claim_nonce(&self, caller: &str, nonce: &str, window: Duration) -> Result<bool> {
        let now = self.world.now();
        let name = format!("{}#{caller}#{nonce}", caller.len());
        let unused = Stored::unsaved(Nonce { name, used_until: now });
        // DynamoDB deletes expired items lazily, so an expired nonce may still be stored.
        let claim = |nonce: &mut Nonce| {
            let is_free = nonce.used_until <= now;
            if is_free {
                nonce.used_until = now + window;
            }
            is_free
        };
        Ok(self.store.modify(unused, claim).await?.1)
    }
}
