//! Draining thousands of jobs that are due at once, while new payments go on.

use std::time::{Duration, Instant};

use feiqian_shared::model::{Api, MerchantId, NewOrder, Reference};
use feiqian_shared::money::Fen;
use feiqian_shared::{Environment, Gateway};
use feiqian_tests::{Client, Process};
use futures_util::{StreamExt, stream};

use crate::process::megabytes;
use crate::requests::kiosk_payment;
use crate::{percentile, report};

const LIFETIME: Duration = Duration::from_hours(1);

pub(crate) async fn measure() {
    for job_count in [2_500, 5_000, 10_000] {
        drain(job_count).await;
    }
}

async fn drain(job_count: usize) {
    let data = tempfile::tempdir().unwrap();
    let dev = Process::start(data.path()).await;
    let variables = crate::lambda::variables(data.path());
    let environment = Environment::from_variables(|name| variables.get(name).cloned()).unwrap();
    let gateway = Gateway::new(environment.clone(), environment.world());
    let mut idle = Vec::new();
    for number in 0..20 {
        idle.push(timed_payment(&dev, &format!("calm-{number}")).await);
    }

    // `gateway` stays on real time, behind the dev clock, so each order is overdue as soon as it is
    // stored. Its expiry is too far away for an SQS delay, so the dispatcher must send every job.
    dev.advance(2 * LIFETIME.as_secs()).await;
    let merchant = &MerchantId::parse("demo").unwrap();
    let orders = gateway.orders(merchant);
    let place = |number: usize| async move {
        let reference =
            Reference { api: Api::Shop, scope: String::new(), number: number.to_string() };
        let new = NewOrder::new(reference, "Tea".into(), Fen::new(100));
        orders.place(&NewOrder { lifetime: Some(LIFETIME), ..new }).await.unwrap();
    };
    // Start just after a dispatcher run, so that the next run does not come while the orders are
    // being stored.
    let now = dev.advance(0).await.secs();
    dev.advance(u64::try_from(61 - now % 60).unwrap()).await;
    stream::iter(0..job_count).for_each_concurrent(16, place).await;

    let (began, mut busy) = (Instant::now(), Vec::new());
    let pay = async {
        loop {
            busy.push(timed_payment(&dev, &format!("busy-{}", busy.len())).await);
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    };
    let now = tokio::select! { now = dev.advance(0) => now, () = pay => unreachable!() };
    let seconds = began.elapsed().as_secs_f64();
    assert!(
        gateway.jobs().next_due().await.unwrap().is_none_or(|due| due.secs() >= now.secs() - 1)
    );

    let peak = megabytes(dev.child.id().unwrap(), "VmHWM");
    let (idle, busy) = (percentile(&mut idle, 50), percentile(&mut busy, 50));
    let payments = format!("a payment takes {busy:.0} ms meanwhile and {idle:.0} ms before");
    report(format!("{job_count} jobs"), format!("{seconds:.1} s, peak {peak:.0} MB; {payments}"));
}

async fn timed_payment(client: &Client, number: &str) -> Duration {
    let began = Instant::now();
    kiosk_payment(client, number).await;
    began.elapsed()
}
