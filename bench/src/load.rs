//! `feiqian dev`, on disk, under 64 clients for a minute.

use std::time::{Duration, Instant};

use feiqian_tests::Process;
use futures_util::future::join_all;
use serde_json::json;

use crate::process::megabytes;
use crate::requests::kiosk_payment;
use crate::{percentile, report};

const CLIENTS: usize = 64;
const SAMPLES: u32 = 6;
const SAMPLE_GAP: Duration = Duration::from_secs(10);

pub(crate) async fn measure() {
    let data = tempfile::tempdir().unwrap();
    let dev = &Process::start(data.path()).await;
    let end = Instant::now() + SAMPLE_GAP * SAMPLES;
    // Any error stops the benchmark.
    let client = |client: usize| async move {
        let mut times = Vec::new();
        while Instant::now() < end {
            let began = Instant::now();
            kiosk_payment(dev, &format!("{client}-{}", times.len())).await;
            times.push(began.elapsed());
        }
        times
    };
    let watch = async {
        let mut samples = Vec::new();
        for _ in 0..SAMPLES {
            tokio::time::sleep(SAMPLE_GAP).await;
            samples.push(format!("{:.0}", megabytes(dev.child.id().unwrap(), "VmRSS")));
        }
        samples.join(", ")
    };
    let (times, memory) = tokio::join!(join_all((0..CLIENTS).map(client)), watch);
    let mut times = times.concat();
    let (median, slow) = (percentile(&mut times, 50), percentile(&mut times, 99));
    report("Payments", format!("{}, without an error", times.len()));
    report("Order, pay and query", format!("median {median:.0} ms, 99th percentile {slow:.0} ms"));
    report("Memory every 10 s", format!("{memory} MB"));

    let audit = dev.get("/ops/audit").bearer("demo-operator").await.ok();
    assert_eq!(audit["violations"], json!([]));
    report("Audit", audit);
}
