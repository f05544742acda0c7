//! The executable's start. This test's name also makes Cargo build the executable whenever the
//! workspace's `integration` tests are selected.

use std::process::Command;

#[test]
fn an_unknown_handler_is_refused_by_name() {
    let mut bootstrap = Command::new(env!("CARGO_BIN_EXE_bootstrap"));
    let output = bootstrap.env_clear().env("_HANDLER", "kiosk.dance").output().unwrap();
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("kiosk.dance"));
}
