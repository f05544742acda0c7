//! Tests the executable's command line. The file is named `integration` so that Cargo builds the
//! executable whenever the workspace's `integration` tests are selected.

use std::process::Command;

#[test]
fn a_port_out_of_range_is_refused_by_name() {
    let arguments = ["dev", "--port", "65536"];
    let output = Command::new(env!("CARGO_BIN_EXE_feiqian")).args(arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--port"));
}
