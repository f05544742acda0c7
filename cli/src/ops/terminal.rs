//! `feiqian terminal`: gives a till a key at Shouqianba without its store API.

use anyhow::Result;
use serde_json::{Value, json};

use super::client::Connection;
use super::display::text;
use crate::output::print_line;

/// Activate a terminal at Shouqianba, or import one
#[derive(clap::Args)]
pub struct Terminal {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a terminal with a store's activation code
    Activate {
        #[command(flatten)]
        till: Till,
        /// The store's activation code
        #[arg(long, env = "FEIQIAN_ACTIVATION_CODE", hide_env_values = true)]
        code: String,
        /// The device to register, if not one that the gateway makes up
        #[arg(long)]
        device_id: Option<String>,
    },
    /// Take over a terminal from another system, which must stop using it
    Import {
        #[command(flatten)]
        till: Till,
        /// Shouqianba's number for the terminal
        #[arg(long)]
        terminal_sn: String,
        /// Its present key
        #[arg(long, env = "FEIQIAN_TERMINAL_KEY", hide_env_values = true)]
        terminal_key: String,
        /// The device that it was activated with
        #[arg(long)]
        device_id: String,
    },
}

#[derive(clap::Args)]
struct Till {
    /// The terminal's `client_sn`, as the till sends it
    terminal: String,
    /// The store's `client_sn`
    #[arg(long)]
    store: String,
    /// The terminal's name, if not its number
    #[arg(long)]
    name: Option<String>,
    /// Replace the terminal that this till has at Shouqianba
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Terminal {
    pub async fn run(self) -> Result<()> {
        match self.action {
            Action::Activate { till, code, device_id } => {
                till.register("activate", json!({ "code": code, "device_id": device_id })).await
            }
            Action::Import { till, terminal_sn, terminal_key, device_id } => {
                let body = json!({
                    "terminal_sn": terminal_sn, "terminal_key": terminal_key, "device_id": device_id,
                });
                till.register("import", body).await
            }
        }
    }
}

impl Till {
    async fn register(self, action: &str, mut body: Value) -> Result<()> {
        (body["terminal"], body["store"]) = (json!(self.terminal), json!(self.store));
        (body["name"], body["replace"]) = (json!(self.name), json!(self.replace));
        let made =
            self.connection.client()?.post(&format!("/ops/terminals/{action}"), &body).await?;
        let (number, upstream) = (text(&made["number"]), text(&made["upstream_sn"]));
        Ok(print_line(format!("Terminal {number} is {upstream} at Shouqianba"))?)
    }
}
