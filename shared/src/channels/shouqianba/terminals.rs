//! The documented calls for a terminal's key: activation, and the daily check-in.

use serde_json::json;

use super::reply::Reply;
use super::{Signer, Vendor};
use crate::channels::wire::{clean_text, missing};
use crate::model::Outcome;
use crate::secret::Secret;

const MAX_NAME_BYTES: usize = 128;

impl Vendor {
    /// Makes a new terminal in the store that the code belongs to, and uses the code up.
    pub(crate) async fn activate(
        &self,
        code: &Secret,
        device_id: &str,
        name: &str,
    ) -> Outcome<Signer> {
        let reply = self.send_activation(code.expose(), device_id, name).await?;
        let key = Secret::new(issued(&reply, "terminal_key")?);
        Ok(Signer { sn: issued(&reply, "terminal_sn")?, key })
    }

    /// Succeeds once the vendor's signature is accepted. `unused` is no store's code.
    pub(super) async fn try_activation(&self, unused: &str) -> Outcome<()> {
        self.send_activation(unused, unused, "").await?.accepts_signature()
    }

    /// Exchanges a terminal's key for a new one.
    pub(crate) async fn check_in(&self, terminal: &Signer, device_id: &str) -> Outcome<Secret> {
        let fields = json!({ "terminal_sn": terminal.sn, "device_id": device_id });
        let reply = self.post("/terminal/checkin", terminal, fields).await?;
        issued(&reply, "terminal_key").map(Secret::new)
    }

    async fn send_activation(&self, code: &str, device_id: &str, name: &str) -> Outcome<Reply> {
        let name = clean_text(name, MAX_NAME_BYTES);
        let fields =
            json!({ "app_id": self.app_id, "code": code, "device_id": device_id, "name": name });
        self.post("/terminal/activate", &self.signer, fields).await
    }
}

/// The manual has these fields in `biz_response` itself, and the guide under `data`.
fn issued(reply: &Reply, name: &str) -> Outcome<String> {
    let value = reply.business().get(name).or_else(|| reply.data().get(name));
    value.ok_or_else(|| if reply.result().is_empty() { missing(name) } else { reply.error() })
}
