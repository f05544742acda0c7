//! The time from starting a process to its first reply, compared with the two baselines.

use std::time::Instant;

use feiqian_tests::System;
use tokio::process::Command;

use crate::lambda::{Lambda, bootstrap, variables};
use crate::process::packaged;
use crate::requests::{kiosk_order, kiosk_query, send};
use crate::{percentile, report};

const ROUNDS: usize = 101;
const NAMES: [&str; 4] = ["Bare Rust", "Bare Node", "kiosk.query", "kiosk.order"];

pub(crate) async fn measure() {
    let system = System::start().await;
    let variables = variables(system.data());
    let order = send(&system, kiosk_order("first")).await;
    let mut times = NAMES.map(|_| Vec::new());
    // The runs are interleaved, so that other load on the machine affects all of them equally.
    for round in 0..ROUNDS {
        let mut node = Command::new("node");
        node.arg("bench/baselines/bare.js").env("NODE_NO_WARNINGS", "1");
        let runs = [
            (Command::new(packaged("bare")), kiosk_query(&order)),
            (node, kiosk_query(&order)),
            (bootstrap("kiosk.query"), kiosk_query(&order)),
            (bootstrap("kiosk.order"), kiosk_order(&round.to_string())),
        ];
        for ((command, request), times) in runs.into_iter().zip(&mut times) {
            let began = Instant::now();
            let lambda = Lambda::start(command, &variables).await;
            lambda.request(&request).await;
            times.push(began.elapsed());
        }
    }
    let medians = times.map(|mut times| percentile(&mut times, 50));
    let [rust, node, ..] = medians;
    for (name, median) in NAMES.into_iter().zip(medians) {
        let ratios = format!("{:.2} of bare Rust, 1/{:.0} of Node", median / rust, node / median);
        report(name, format!("{median:.1} ms: {ratios}"));
    }
}
