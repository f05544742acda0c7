//! The store API, which makes and changes stores and terminals. Not every vendor has it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::Vendor;
use super::reply::{Fields, Reply};
use crate::channels::wire::{not_sent, unknown};
use crate::model::{ChannelError, Outcome};
use crate::secret::Secret;

type Profile = Map<String, Value>;

/// Shouqianba's identifiers for a store or a terminal. It cannot look either up by any other
/// number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Registration {
    /// Empty for a terminal that the store API did not make.
    pub(crate) id: String,
    pub(crate) sn: String,
    /// The device that a terminal was made with, which each check-in must name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) device_id: Option<String>,
    /// For a terminal that was activated or imported, a digest by which a repeat is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) adopted_by: Option<String>,
}

impl Registration {
    fn read(site: Fields<'_>) -> Outcome<Registration> {
        let (id, sn) = (site.require("id")?, site.require("sn")?);
        Ok(Registration { id, sn, device_id: None, adopted_by: None })
    }
}

impl Vendor {
    /// A number for a create, which must never have been sent before.
    pub(crate) fn fresh_number(&self, stem: &str) -> String {
        format!("{stem}-{}", self.world.random.hex(4))
    }

    pub(crate) async fn create_store(
        &self,
        number: &str,
        store: &Profile,
    ) -> Outcome<Registration> {
        let fields = with(store, [("merchant_id", &self.merchant_id), ("client_sn", number)]);
        Registration::read(self.manage("store/create", fields).await?.success()?)
    }

    pub(crate) async fn update_store(&self, id: &str, store: &Profile) -> Outcome<()> {
        self.manage("store/update", with(store, [("id", id)])).await?.success().map(drop)
    }

    /// Succeeds once the vendor's signature is accepted, whether or not the store exists.
    pub(super) async fn look_for_store(&self, id: &str) -> Outcome<()> {
        let reply = self.manage("store/get", json!({ "id": id })).await;
        reply.and_then(|reply| reply.accepts_signature()).map_err(|error| match error {
            ChannelError::Unknown(detail) => unknown(format!(
                "the store API did not answer; set store_api_url, or store_api = false: {detail}"
            )),
            refusal @ ChannelError::Refused(_) => refusal,
        })
    }

    /// Gives the terminal's first key too, so it needs no activation.
    pub(crate) async fn create_terminal(
        &self,
        number: &str,
        terminal: &Profile,
        store: &Registration,
    ) -> Outcome<(Registration, Secret)> {
        let ids =
            [("client_sn", number), ("store_sn", &store.sn), ("vendor_app_appid", &self.app_id)];
        let reply = self.manage("terminal/create", with(terminal, ids)).await?;
        let created = reply.success()?;
        Ok((Registration::read(created)?, Secret::new(created.require("current_secret")?)))
    }

    pub(crate) async fn update_terminal(&self, id: &str, terminal: &Profile) -> Outcome<()> {
        self.manage("terminal/update", with(terminal, [("id", id)])).await?.success().map(drop)
    }

    pub(crate) async fn move_terminal(&self, id: &str, store: &Registration) -> Outcome<()> {
        let fields = json!({ "terminal_id": id, "store_id": store.id });
        self.manage("terminal/move", fields).await?.success().map(drop)
    }

    /// The key that Shouqianba last issued to a terminal.
    pub(crate) async fn terminal_key(&self, id: &str) -> Outcome<Secret> {
        let reply = self.manage("terminal/get", json!({ "id": id })).await?;
        reply.success()?.require("current_secret").map(Secret::new)
    }

    async fn manage(&self, action: &str, fields: Value) -> Outcome<Reply> {
        let host = self.store_api_url.as_ref().ok_or_else(|| not_sent("there is no store API"))?;
        self.post_to(host, &format!("/v2/{action}"), &self.signer, fields).await
    }
}

fn with<const N: usize>(profile: &Profile, ids: [(&str, &str); N]) -> Value {
    let mut fields = profile.clone();
    // The gateway notifies a terminal's target itself. Shouqianba would tell it our own numbers.
    fields.retain(|name, _| !matches!(name.as_str(), "target" | "target_type" | "vendor_app_id"));
    fields.extend(ids.map(|(name, id)| (name.to_owned(), id.into())));
    fields.into()
}
