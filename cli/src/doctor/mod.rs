//! `feiqian doctor`: checks a deployment without changing it or moving money.

mod payouts;
mod registration;

use std::fmt::Display;
use std::io;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use aws_sdk_sqs::types::QueueAttributeName;
use bytes::Bytes;
use feiqian_shared::Gateway;
use feiqian_shared::channels::{Check, CheckResult};
use feiqian_shared::jobs::ALARMINGLY_LATE;
use feiqian_shared::merchants::MerchantsConfig;
use feiqian_shared::world::{Outgoing, World};
use futures_util::{StreamExt, stream};
use http::{Method, Request};

use crate::config;
use crate::deployment::{Deployment, Target};
use crate::output::print_line;

const PROBE_TIMEOUT: Duration = Duration::from_secs(15);
const MAX_PROBE_BYTES: usize = 4096;
/// A provider's merchants share its rate limits at the channels.
const PARALLEL_MERCHANTS: usize = 8;

/// A request without credentials, to check that our functions answer at a URL.
struct Probe {
    method: Method,
    path: &'static str,
    /// Text that only Feiqian's refusal of the request contains.
    marker: &'static str,
}

const KIOSK: Probe = Probe { method: Method::GET, path: "/api/pay/wx/query", marker: "errCode" };
const POS: Probe = Probe { method: Method::POST, path: "/proxy/query", marker: "ILLEGAL_SIGN" };

/// Check a deployment, and each channel's settings with calls that move no money
#[derive(clap::Args)]
pub struct Command {
    #[command(flatten)]
    target: Target,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let deployment = self.target.find().await?;
        let gateway = &deployment.gateway;
        let config = gateway.merchants().config().await.context("cannot read the settings")?;
        ensure!(!config.merchants.is_empty(), "no merchant is stored; run feiqian apply");
        print_line(&deployment.name)?;

        let mut report = Report::default();
        report.add("settings", config::check_deployable(&config).map_err(Into::into))?;
        let world = gateway.world().trusting(config.tls_roots.as_deref());
        for (url, probe) in [(&config.public_url, KIOSK), (&deployment.pos_url, POS)] {
            if let Some(url) = url {
                let outcome = check_functions(&world, url, probe).await;
                report.add(format!("functions at {url}"), outcome)?;
            }
        }
        check_queues(&deployment, &mut report).await?;
        report.add("jobs are on time", jobs_are_on_time(gateway).await)?;
        check_channels(&deployment, &config, &mut report).await?;
        registration::lines(&config).iter().try_for_each(print_line)?;
        ensure!(report.failures == 0, "{} of the checks failed", report.failures);
        Ok(())
    }
}

#[derive(Default)]
struct Report {
    failures: usize,
}

impl Report {
    fn add(&mut self, check: impl Display, outcome: Result<()>) -> io::Result<()> {
        let Err(error) = outcome else { return print_line(format!("  ok      {check}")) };
        self.failures += 1;
        print_line(format!("  FAILED  {check}"))?;
        format!("{error:#}").lines().try_for_each(|line| print_line(format!("            {line}")))
    }

    /// A line for the account, and one for each of its checks.
    fn add_account(&mut self, account: impl Display, checks: &[Check]) -> io::Result<()> {
        let has_failed = checks.iter().any(|check| check.result == CheckResult::Failed);
        self.failures += usize::from(has_failed);
        print_line(format!("  {:8}{account}", if has_failed { "FAILED" } else { "ok" }))?;
        checks.iter().try_for_each(|Check { subject, result, detail }| {
            let word = match result {
                CheckResult::Passed => "ok",
                CheckResult::NotChecked => "not checked",
                CheckResult::Warning => "WARNING",
                CheckResult::Failed => "FAILED",
            };
            let detail = detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default();
            print_line(format!("            {word:13}{subject}{detail}"))
        })
    }
}

async fn check_functions(
    world: &World,
    url: &str,
    Probe { method, path, marker }: Probe,
) -> Result<()> {
    let request =
        Request::builder().method(method).uri(format!("{url}{path}")).body(Bytes::new())?;
    let outgoing = Outgoing::new(request, PROBE_TIMEOUT);
    let answer = world.transport.send(outgoing, MAX_PROBE_BYTES).await?;
    let is_ours = String::from_utf8_lossy(answer.body()).contains(marker);
    let status = answer.status();
    ensure!(is_ours && !status.is_server_error(), "{path} answered {status}, not as Feiqian does");
    Ok(())
}

async fn check_queues(
    Deployment { environment, gateway, .. }: &Deployment,
    report: &mut Report,
) -> Result<()> {
    let sqs = environment.aws.sqs(gateway.world());
    for (queue, url) in &environment.queue_urls {
        let request = sqs.get_queue_attributes().attribute_names(QueueAttributeName::QueueArn);
        let outcome = request.queue_url(url).send().await;
        report.add(format!("{} queue", queue.name()), outcome.map(drop).map_err(Into::into))?;
    }
    Ok(())
}

async fn jobs_are_on_time(gateway: &Gateway) -> Result<()> {
    let now = gateway.world().now();
    let late = now.since(gateway.jobs().next_due().await?.unwrap_or(now));
    ensure!(late < ALARMINGLY_LATE, "the oldest is {} minutes late", late.as_secs() / 60);
    Ok(())
}

async fn check_channels(
    Deployment { gateway, has_fixed_egress, .. }: &Deployment,
    config: &MerchantsConfig,
    report: &mut Report,
) -> Result<()> {
    let check = async |id| {
        let (merchant, mut outcomes) = (gateway.merchants().get(id).await?, Vec::new());
        for channel in merchant.settings.channels() {
            outcomes.push((channel, merchant.check_account(channel).await));
        }
        anyhow::Ok((merchant, outcomes))
    };
    let mut checked = stream::iter(config.merchants.keys()).map(check).buffered(PARALLEL_MERCHANTS);
    while let Some((merchant, outcomes)) = checked.next().await.transpose()? {
        let id = &merchant.id;
        for (channel, outcome) in outcomes {
            let account = format!("{id} at {channel}");
            match outcome {
                Ok(checks) => report.add_account(account, &checks)?,
                Err(error) => report.add(account, Err(error.into()))?,
            }
        }
        let payouts = payouts::checks(&merchant.settings, *has_fixed_egress);
        if !payouts.is_empty() {
            report.add_account(format!("{id}'s payouts"), &payouts)?;
        }
    }
    Ok(())
}
