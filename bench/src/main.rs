//! The benchmark. It prints Markdown rows; docs/performance.md explains them.

// A failed measurement should panic, and the floats here are statistics, not money.
#![allow(clippy::float_arithmetic, clippy::panic, clippy::unwrap_used)]

mod backlog;
mod cost;
mod cpu;
mod distant;
mod lambda;
mod load;
mod memory;
mod merchants;
mod payer;
mod process;
mod requests;
mod scale;
mod spread;
mod start;

use std::fmt::Display;
use std::time::Duration;

const MEASURES: [&str; 9] =
    ["start", "memory", "cpu", "merchants", "cost", "scale", "spread", "backlog", "load"];

#[tokio::main]
async fn main() {
    let mut wanted: Vec<String> = std::env::args().skip(1).collect();
    if wanted.is_empty() {
        wanted = MEASURES.map(String::from).into();
    }
    for measure in wanted {
        println!("\n## {measure}\n");
        match measure.as_str() {
            "start" => start::measure().await,
            "memory" => memory::measure().await,
            "cpu" => cpu::measure().await,
            "merchants" => merchants::measure().await,
            "cost" => cost::measure().await,
            "scale" => scale::measure().await,
            "spread" => spread::measure().await,
            "backlog" => backlog::measure().await,
            "load" => load::measure().await,
            _ => panic!("the measures are {}", MEASURES.join(", ")),
        }
    }
}

fn report(name: impl Display, figure: impl Display) {
    println!("| {name} | {figure} |");
}

/// Says whether a figure keeps to its upper limit.
fn against_target(figure: f64, target: f64) -> String {
    format!("target {target}: {}", if figure <= target { "met" } else { "MISSED" })
}

/// A percentile in milliseconds. The samples are few enough to sort, so no histogram crate is
/// needed.
fn percentile(times: &mut [Duration], percent: usize) -> f64 {
    times.sort();
    times[(times.len() - 1) * percent / 100].as_secs_f64() * 1000.0
}
