//! `HTTPS_PROXY`, which the commands honour and the functions ignore, and the payouts' own proxy.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use super::commands::{Shell, check_says};
use super::runtime_api::{Conditions, invoke_under};
use super::{event_path, in_repository, read};
use crate::harness::{Fault, Rule, System};
use crate::v1::client::{V1, id};

/// Keeps the first bytes of each connection, and refuses it. It stands for a proxy or a host.
struct Listener {
    address: String,
    heard: Arc<Mutex<Vec<String>>>,
}

impl Listener {
    async fn start() -> Listener {
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = socket.local_addr().unwrap().to_string();
        let listener = Listener { address, heard: Arc::default() };
        let heard = listener.heard.clone();
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = socket.accept().await {
                let mut first = Vec::with_capacity(4096);
                stream.read_buf(&mut first).await.ok();
                heard.lock().unwrap().push(String::from_utf8_lossy(&first).into_owned());
                stream.write_all(b"HTTP/1.1 403 Forbidden\r\n\r\n").await.ok();
            }
        });
        listener
    }

    fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.address)
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.heard.lock().unwrap())
    }
}

#[tokio::test]
async fn every_command_tunnels_through_the_proxy_unless_its_host_is_exempt() {
    let (system, proxy, host) =
        (System::start().await, Listener::start().await, Listener::start().await);
    let url = host.url("https");
    let shell = |proxy_variable, exempt| {
        let shell = Shell::new(&system)
            .with(proxy_variable, &format!("http://user:secret@{}", proxy.address))
            .with("NO_PROXY", exempt)
            .with("AWS_ENDPOINT_URL_CLOUDFORMATION", &url)
            .with("AWS_ENDPOINT_URL_DYNAMODB", &url)
            .with("FEIQIAN_URL", &url)
            .with("FEIQIAN_TOKEN", "token");
        std::fs::copy(in_repository("template.yaml"), shell.path("template.yaml")).unwrap();
        shell
    };
    let commands: [&[&str]; 5] =
        [&["apply"], &["doctor"], &["doctor", "--stack", "live"], &["samconfig"], &["order", "1"]];
    for command in commands {
        for variable in ["HTTPS_PROXY", "https_proxy"] {
            let printed = shell(variable, "other.test").run(command).await.unwrap_err();
            assert!(!printed.contains("secret@"), "{printed}");
            let connect = format!("CONNECT {} ", host.address);
            check_says(&proxy.take().concat(), &[&connect, "Basic dXNlcjpzZWNyZXQ="]);
            assert!(host.take().is_empty(), "{command:?}");
        }
        shell("HTTPS_PROXY", "other.test,127.0.0.1").run(command).await.unwrap_err();
        assert!(proxy.take().is_empty() && !host.take().is_empty(), "{command:?}");
    }
}

#[tokio::test]
async fn plain_http_goes_direct_and_a_proxy_that_cannot_be_used_is_refused() {
    let (system, proxy) = (System::start().await, Listener::start().await);
    let shell = Shell::new(&system).with("HTTPS_PROXY", &proxy.url("http"));
    shell.run(&["apply", "--dry-run"]).await.unwrap();
    assert!(proxy.take().is_empty());

    for url in [proxy.url("socks5"), "http://user:secret@no host".into()] {
        let printed =
            Shell::new(&system).with("HTTPS_PROXY", &url).run(&["doctor"]).await.unwrap_err();
        check_says(&printed, &["HTTPS_PROXY must be"]);
        assert!(!printed.contains("secret"));
    }
}

#[tokio::test]
async fn a_function_ignores_the_proxy() {
    let (system, proxy, host) =
        (System::start().await, Listener::start().await, Listener::start().await);
    let variables =
        vec![("HTTPS_PROXY", proxy.url("http")), ("AWS_ENDPOINT_URL_DYNAMODB", host.url("https"))];
    let conditions = Conditions { variables, ..Conditions::default() };
    invoke_under(&system, "kiosk.query", read(&event_path("kiosk.query")), conditions).await;
    assert!(proxy.take().is_empty() && !host.take().is_empty());
}

#[tokio::test]
async fn the_payouts_worker_reaches_its_channel_only_through_its_own_proxy() {
    let (system, proxy) = (System::start().await, Listener::start().await);
    let api = V1::other(&system);
    system.tap.add(Rule::new("SendMessage", Fault::Swallow));
    let payout = crate::payouts::to_alipay(&api, "1", 100).await.ok();
    let event = read(&event_path("workers.payouts"));
    let sample_id = event.split_once("ORDER#").unwrap().1[..22].to_owned();
    let event = event.replace(&sample_id, id(&payout).trim_start_matches("po_"));
    let variables =
        vec![("FEIQIAN_CHANNEL_PROXY", format!("http://user:hunter2@{}", proxy.address))];
    let conditions = Conditions { variables, ..Conditions::default() };
    let invoked = invoke_under(&system, "workers.payouts", event, conditions).await;

    let heard = proxy.take().concat();
    assert!(heard.contains(system.sandbox_url.trim_start_matches("http://")), "{heard}");
    assert!(heard.contains("Basic dXNlcjpodW50ZXIy") && !invoked.logs.contains("hunter2"));
    assert_eq!(system.inspect("payouts").await, serde_json::json!([]));
    assert_eq!(api.again(&payout).await["status"], "in_transit");
}
