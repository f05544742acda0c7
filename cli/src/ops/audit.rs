//! `feiqian audit`

use anyhow::{Result, ensure};
use feiqian_shared::books::audit::Violation;
use serde::{Deserialize, Serialize};

use super::client::Connection;
use super::display::printable;
use super::progress::Progress;
use crate::output::print_line;

/// Check ledger, wallets, orders and refunds against each other
#[derive(clap::Args)]
pub struct Audit {
    #[command(flatten)]
    connection: Connection,
    /// Only orders placed or moving money from this Beijing day on
    #[arg(long, value_name = "YYYY-MM-DD")]
    from: Option<String>,
    /// Only those up to this day
    #[arg(long, value_name = "YYYY-MM-DD")]
    to: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default, Deserialize, Serialize)]
struct Report {
    violations: std::collections::BTreeSet<Violation>,
    orders: u64,
    wallets: u64,
    unchecked: Vec<String>,
    #[serde(skip_serializing)]
    next: Option<String>,
}

impl Audit {
    /// Fails unless everything was checked and no violation was found.
    pub async fn run(self) -> Result<()> {
        let report = self.fetch_report().await?;
        let Report { violations, orders, wallets, unchecked, .. } = &report;
        if self.json {
            print_line(serde_json::to_string_pretty(&report)?)?;
        } else {
            for Violation { order, detail, .. } in violations {
                let place = order.as_ref().map(|id| format!("order {id}: ")).unwrap_or_default();
                print_line(place + &printable(detail))?;
            }
            let count = violations.len();
            print_line(format!(
                "Checked {orders} orders and {wallets} wallets: {count} violations."
            ))?;
        }
        ensure!(violations.is_empty(), "the books do not hold");
        ensure!(unchecked.is_empty(), "could not be checked, so try again: {unchecked:?}");
        Ok(())
    }

    async fn fetch_report(&self) -> Result<Report> {
        let (client, mut progress) = (self.connection.client()?, Progress::new());
        let range = [("from", &self.from), ("to", &self.to)];
        let range: Vec<_> = range.iter().filter_map(|it| Some((it.0, it.1.as_deref()?))).collect();
        progress.show("Auditing");
        let mut whole: Report = serde_json::from_value(client.get("/ops/audit", &range).await?)?;
        while let Some(next) = whole.next.take() {
            progress.show(&format!("Auditing: {} orders so far", whole.orders));
            let part: Report = serde_json::from_value(client.get(&next, &[]).await?)?;
            whole.violations.extend(part.violations);
            whole.unchecked.extend(part.unchecked);
            whole.orders += part.orders;
            whole.wallets += part.wallets;
            whole.next = part.next;
        }
        Ok(whole)
    }
}
