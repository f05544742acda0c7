//! The `feiqian dev` executable: starting, stopping and crashing.

use serde_json::json;
use tempfile::TempDir;
use tokio::process::Command;

use crate::dev::{order, pay_status};
use crate::harness::Process;

async fn refusal(command: &mut Command) -> String {
    let output = command.output().await.unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test]
async fn payments_pending_jobs_and_the_clock_survive_kill_9() {
    let data = TempDir::new().unwrap();
    let dev = Process::start(data.path()).await;
    let before = dev.advance(86_400).await;
    let (paid, unheard) = (order(&dev, "1").await, order(&dev, "2").await);
    dev.pay(&paid["codeUrl"]).await;
    dev.pay_with(&unheard["codeUrl"], json!({ "callbacks": 0 })).await;
    let trades = dev.trades().await;
    dev.kill().await;

    let dev = Process::start(data.path()).await;
    assert_eq!(pay_status(&dev, &paid).await, "SUCCESS");
    assert_eq!(dev.trades().await, trades);
    assert!(dev.advance(60).await > before);
    assert_eq!(pay_status(&dev, &unheard).await, "SUCCESS");
}

#[tokio::test]
async fn the_printed_request_places_an_order() {
    let data = TempDir::new().unwrap();
    let dev = Process::start(data.path()).await;
    let (_, arguments) = dev.welcome.split_once("\ncurl ").unwrap();
    let (url, arguments) = arguments.split_once(" -u ").unwrap();
    let (key, arguments) = arguments.split_once(": ").unwrap();
    let fields = arguments.split('\'').filter_map(|part| part.split_once('='));

    let session = dev.post(url).bearer(key).form(&Vec::from_iter(fields)).await.ok();
    assert_eq!(session["amount_total"], 1500);
}

#[tokio::test]
async fn a_folder_or_a_port_in_use_is_refused_by_name() {
    let (data, other_data) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let dev = Process::start(data.path()).await;
    assert!(refusal(&mut Process::command(data.path())).await.contains("is in use by another"));

    let (_, port) = dev.url.rsplit_once(':').unwrap();
    let error = refusal(Process::command(other_data.path()).args(["--port", port])).await;
    assert!(error.contains(&format!("--port: cannot listen on 127.0.0.1:{port}")), "{error}");
    dev.get("/healthz").await.ok();
}

#[tokio::test]
async fn a_damaged_file_is_named() {
    let data = TempDir::new().unwrap();
    std::fs::write(data.path().join("clock"), "soon").unwrap();
    assert!(refusal(&mut Process::command(data.path())).await.contains("clock is damaged"));
}

#[cfg(unix)]
#[tokio::test]
async fn ctrl_c_ends_the_process_cleanly() {
    let data = TempDir::new().unwrap();
    let mut dev = Process::start(data.path()).await;
    let interrupt = format!("kill -INT {}", dev.child.id().unwrap());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().await.unwrap().success());
    assert!(dev.child.wait().await.unwrap().success());
}

#[tokio::test]
async fn a_merchants_file_replaces_the_demo_merchants_and_uses_the_sandbox() {
    let data = TempDir::new().unwrap();
    let file = data.path().join("merchants.toml");
    let merchants = r#"
        [merchants.mine]
        name = "Mine"
        api_keys = [{ key = "demo-key", apis = ["kiosk"] }]
        kiosk.vendors.ZHY = { ZHY00001 = 7 }
    "#;
    std::fs::write(&file, merchants).unwrap();
    let dev = Process::start_with(data.path(), &["--config", file.to_str().unwrap()]).await;
    order(&dev, "1").await;

    let trade = &dev.trades().await[0];
    assert_eq!((&trade["merchant"], &trade["amount"]), (&json!("mine"), &json!(7)));
    assert!(!dev.welcome.contains("demo-key"), "a file's secrets are never printed");
}
