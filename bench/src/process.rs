//! Finds the packaged executables and reads their memory and CPU time. Two files of `/proc` are too
//! few to need the `procfs` crate.

use std::path::PathBuf;
use std::time::Duration;

use feiqian_tests::memory_bytes;

/// A function's executable, as Cargo Lambda builds it for `sam build`.
pub(crate) fn packaged(name: &str) -> PathBuf {
    let target = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    target.join("lambda").join(name).join("bootstrap")
}

/// `figure` is `VmRSS` for the resident memory or `VmHWM` for its peak.
pub(crate) fn megabytes(pid: u32, figure: &str) -> f64 {
    memory_bytes(pid, figure).unwrap() as f64 / f64::from(1 << 20)
}

/// The user and system time of all the process's threads.
pub(crate) fn cpu_time(pid: u32) -> Duration {
    let of_thread = |thread: std::fs::DirEntry| {
        let figures = std::fs::read_to_string(thread.path().join("schedstat")).ok()?;
        figures.split(' ').next()?.parse().ok().map(Duration::from_nanos)
    };
    std::fs::read_dir(format!("/proc/{pid}/task")).unwrap().flatten().filter_map(of_thread).sum()
}
