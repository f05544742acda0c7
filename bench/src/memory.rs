//! Each request function's peak memory, and the size of the zip.

use std::io::Write;

use feiqian_functions::{FUNCTIONS, Trigger};
use feiqian_tests::System;
use flate2::Compression;
use flate2::write::DeflateEncoder;

use crate::lambda::{Lambda, bootstrap, variables};
use crate::process::{megabytes, packaged};
use crate::{against_target, report};

const INVOCATIONS: usize = 20;
const MEMORY_TARGET_MB: f64 = 32.0;
const ZIP_TARGET_MB: f64 = 10.0;

pub(crate) async fn measure() {
    let system = System::start().await;
    let variables = variables(system.data());
    let mut peaks = Vec::new();
    for function in FUNCTIONS.iter().filter(|it| matches!(it.trigger, Trigger::Http(_))) {
        let event = std::fs::read(format!("events/{}.json", function.name)).unwrap();
        let event = serde_json::from_slice(&event).unwrap();
        let lambda = Lambda::start(bootstrap(function.name), &variables).await;
        for _ in 0..INVOCATIONS {
            let result = lambda.invoke(&event).await;
            assert!(result["statusCode"].is_number(), "{}: {result}", function.name);
        }
        peaks.push((megabytes(lambda.pid(), "VmHWM"), function.name));
    }
    peaks.sort_by(|left, right| left.0.total_cmp(&right.0));
    let [(least, _), .., (most, name)] = peaks[..] else { panic!("too few functions") };
    report(
        format!("Peak memory of {} functions", peaks.len()),
        format!(
            "{least:.1} to {most:.1} MB, in {name} ({})",
            against_target(most, MEMORY_TARGET_MB)
        ),
    );

    let executable = std::fs::read(packaged("bootstrap")).unwrap();
    let mut zip = DeflateEncoder::new(Vec::new(), Compression::default());
    zip.write_all(&executable).unwrap();
    let [whole, zipped] = [executable.len(), zip.finish().unwrap().len()].map(|it| it as f64 / 1e6);
    report(
        "bootstrap",
        format!("{whole:.1} MB, zipped {zipped:.1} MB ({})", against_target(zipped, ZIP_TARGET_MB)),
    );
}
