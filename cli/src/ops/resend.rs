//! `feiqian resend`: sends notifications to the merchant again.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::client::{Client, Connection};
use super::order;
use super::progress::Progress;
use crate::output::print_line;

/// Send an order's notifications again, or all that are parked
#[derive(clap::Args)]
pub struct Resend {
    /// Any number of the order: ours, the merchant's or the channel's
    #[arg(required_unless_present = "parked")]
    number: Option<String>,
    /// Only this notification of the order, as `feiqian order` numbers them
    #[arg(long)]
    position: Option<u32>,
    /// Every notification whose schedule has run out
    #[arg(long, conflicts_with_all = ["number", "position"])]
    parked: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Resend {
    pub async fn run(self) -> Result<()> {
        let client = self.connection.client()?;
        let count = match &self.number {
            Some(number) => {
                let order = order::find(&client, number).await?;
                let body = json!({ "order": order, "position": self.position });
                queued_count(&client.post("/ops/resend", &body).await?)?
            }
            None => resend_parked(&client).await?,
        };
        Ok(print_line(format!("Notifications queued: {count}"))?)
    }
}

/// The loop ends because each batch's cursor is later than the one before.
async fn resend_parked(client: &Client) -> Result<u64> {
    let (mut count, mut from, mut progress) = (0, Value::Null, Progress::new());
    loop {
        let batch = client.post("/ops/resend/parked", &json!({ "from": from })).await?;
        (count, from) = (count + queued_count(&batch)?, batch["next"].clone());
        if from.is_null() {
            return Ok(count);
        }
        progress.show(&format!("{count} queued so far"));
    }
}

fn queued_count(answer: &Value) -> Result<u64> {
    answer["asked"].as_u64().context("not a gateway's answer")
}
