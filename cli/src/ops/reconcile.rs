//! `feiqian reconcile`

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use feiqian_shared::channels::bills::Bill;
use feiqian_shared::time::Day;
use feiqian_shared::world::{Clock, SystemClock};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};

use super::client::{Client, Connection};
use super::display::{list, text, yuan};
use super::progress::Progress;
use crate::output::print_line;

const PARALLEL_PAGES: usize = 4;
const POLL_GAP: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_hours(2);

/// Compare a day's books with the channels'
#[derive(clap::Args)]
pub struct Reconcile {
    #[command(flatten)]
    connection: Connection,
    /// The Beijing day [default: the file's, or else yesterday]
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = day)]
    date: Option<Day>,
    /// Only this channel
    #[arg(long, value_parser = ["wechat", "alipay", "shouqianba"], conflicts_with = "file")]
    channel: Option<String>,
    /// A WeChat Pay or Alipay trade bill to use instead of a download: CSV, gzip or zip
    #[arg(long)]
    file: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn day(text: &str) -> Result<Day, &'static str> {
    Day::parse(text).ok_or("must be a date such as 2026-01-31")
}

impl Reconcile {
    /// Fails unless the day is done and no difference is left unresolved.
    pub async fn run(self) -> Result<()> {
        let result = self.reconcile(&self.connection.client()?).await?;
        print_line(if self.json { format!("{result:#}") } else { describe(&result) })?;
        let open = list(&result["differences"]).iter().filter(|it| it["resolution"].is_null());
        match (result["state"].as_str(), open.count()) {
            (Some("done"), 0) => Ok(()),
            (Some("done"), count) => bail!("unresolved differences: {count}"),
            // A failed run fails the command even if an operator has resolved its `not_checked`
            // difference.
            (Some("failed"), _) => bail!("the day could not be compared at every channel"),
            _ => bail!("not finished; the gateway goes on by itself"),
        }
    }

    async fn reconcile(&self, client: &Client) -> Result<Value> {
        let mut progress = Progress::new();
        let request = match &self.file {
            Some(path) => self.upload(client, path, &mut progress).await?,
            None => {
                let yesterday = SystemClock.now().day().days_before(1);
                json!({ "date": self.date.unwrap_or(yesterday), "channel": self.channel })
            }
        };
        progress.show("Reconciling");
        let mut result = client.post("/ops/reconcile", &request).await?;
        let started = Instant::now();
        while result["state"] == "running" && started.elapsed() < LONGEST_WAIT {
            let (matched, differences) = (&result["matched"], &result["difference_count"]);
            progress.show(&format!("Reconciling: {matched} matched, {differences} differences"));
            tokio::time::sleep(POLL_GAP).await;
            result = client.get(&text(&result["url"]), &[]).await?;
        }
        while let Value::String(next) = result["next"].take() {
            let mut part = client.get(&next, &[]).await?;
            result["next"] = part["next"].take();
            let all = result["differences"].as_array_mut().context("not a gateway's answer")?;
            all.extend_from_slice(list(&part["differences"]));
            progress.show(&format!("Fetching differences: {}", all.len()));
        }
        Ok(result)
    }

    /// Uploads the bill, but only if the whole file parses, and returns the body for
    /// `/ops/reconcile`.
    async fn upload(&self, client: &Client, path: &Path, progress: &mut Progress) -> Result<Value> {
        progress.show("Reading the bill");
        let read = || -> Result<(Day, Bill)> {
            let bill = Bill::read(File::open(path)?)?;
            Ok((bill.day(self.date)?, bill))
        };
        let (day, bill) = read().with_context(|| path.display().to_string())?;
        let (channel, sha1, page_count) = (bill.channel, &bill.sha1.clone(), bill.page_count());
        let numbers = Vec::from_iter(bill.merchant_numbers.iter().cloned()).join(",");
        let uploads = stream::iter(bill.pages(0)).map(|page| async move {
            let (page, rows) = page?;
            client.post("/ops/bills", &json!({ "sha1": sha1, "page": page, "rows": rows })).await?;
            anyhow::Ok(page)
        });
        let mut uploads = uploads.buffered(PARALLEL_PAGES);
        while let Some(page) = uploads.try_next().await? {
            progress.show(&format!("Uploading: page {} of {page_count}", page + 1));
        }
        let bill = json!({ "sha1": sha1, "page_count": page_count, "merchant_numbers": numbers });
        Ok(json!({ "date": day, "channel": channel, "bill": bill }))
    }
}

fn describe(result: &Value) -> String {
    let (date, matched, count) =
        (text(&result["date"]), &result["matched"], &result["difference_count"]);
    let mut lines = vec![format!("{date}: {matched} matched, {count} differences")];
    lines.extend(list(&result["channels"]).iter().map(|it| {
        let (channel, state) = (text(&it["channel"]), text(&it["state"]));
        let [paid, refunded, fees] = ["paid", "refunded", "fees"].map(|name| yuan(&it[name]));
        let (payments, refunds) = (&it["payment_count"], &it["refund_count"]);
        let payouts = match it["payout_count"].as_u64().unwrap_or(0) {
 0 => String::new(),
 count => format!(", paid out {} ({count})", yuan(&it["paid_out"])),
};
match state.as_str() { "done" => format!(
                "  {channel:<10}  paid {paid} ({payments}), refunded {refunded} ({refunds}){payouts}, fees {fees}"
            ), _ => format!("  {channel:<10}  {state}: {}", or_dash(text(&it["problem"]))),
        }
    }));
    lines.extend(list(&result["differences"]).iter().map(|it| {
        let [kind, channel, movement, number, detail] =
            ["kind", "channel", "movement", "number", "detail"].map(|name| or_dash(text(&it[name])));
        let [ours, theirs] = ["ours", "theirs"].map(|name| or_dash(yuan(&it[name])));
        let resolved = if it["resolution"].is_null() { "" } else { " (resolved)" };
        format!("{kind}: {channel} {movement} {number}, ours {ours}, theirs {theirs}: {detail}{resolved}")
    }));
    lines.join("\n")
}

fn or_dash(part: String) -> String {
    if part.is_empty() { "-".into() } else { part }
}
