//! The time from starting a process to its first reply, compared with the two baselines: on plain
//! loopback, and with every server behind TLS and a round trip away.

use std::time::{Duration, Instant};

use feiqian::dev::Server;
use feiqian_tests::System;
use http::Response;
use serde_json::json;
use tokio::process::Command;
use tokio::task::JoinSet;

use crate::distant::{Proxies, Proxy, ROUND_TRIP};
use crate::lambda::{Lambda, Variables, bootstrap, variables};
use crate::process::packaged;
use crate::requests::{kiosk_order, kiosk_query, send};
use crate::{against_target, percentile, report};

const ROUNDS: usize = 101;
const QUERY_TARGET: f64 = 1.5;
const ORDER_TARGET: f64 = 2.5;

/// Medians, in milliseconds.
struct Starts {
    rust: f64,
    node: f64,
    query: f64,
    order: f64,
    /// The order's time less its request to the channel. The handshakes with the channel stay in.
    order_itself: f64,
}

impl Starts {
    fn report(&self, name: &str, time: f64, target: Option<f64>) {
        let ratio = time / self.rust;
        let target =
            target.map(|it| format!(" ({})", against_target(ratio, it))).unwrap_or_default();
        let ratios = format!("{ratio:.2} of bare Rust{target}, 1/{:.1} of Node", self.node / time);
        report(name, format!("{time:.1} ms: {ratios}"));
    }
}

pub(crate) async fn measure() {
    let starts = on_loopback().await;
    starts.report("Loopback: bare Rust", starts.rust, None);
    starts.report("Loopback: bare Node", starts.node, None);
    starts.report("Loopback: kiosk.query", starts.query, None);
    starts.report("Loopback: kiosk.order", starts.order, None);

    let starts = at_a_distance().await;
    let name = |what: &str| format!("TLS and {} ms: {what}", ROUND_TRIP.as_millis());
    starts.report(&name("bare Rust"), starts.rust, None);
    starts.report(&name("bare Node"), starts.node, None);
    starts.report(&name("kiosk.query"), starts.query, Some(QUERY_TARGET));
    starts.report(&name("kiosk.order"), starts.order, None);
    starts.report(
        &name("kiosk.order, less its channel call"),
        starts.order_itself,
        Some(ORDER_TARGET),
    );
}

async fn on_loopback() -> Starts {
    let system = System::start().await;
    time_starts(&system, &variables(system.data()), None).await
}

/// As on AWS, the master key comes from Secrets Manager.
async fn at_a_distance() -> Starts {
    let (system, mut proxies) = (System::start().await, Proxies::new());
    let mut variables = variables(system.data());

    let secret = json!({ "SecretString": variables.remove("FEIQIAN_MASTER_KEY") }).to_string();
    let (secrets, mut servers) = (Server::bind(0).await.unwrap(), JoinSet::new());
    variables.insert("FEIQIAN_MASTER_KEY_SECRET".into(), "master-key".into());
    variables.insert("AWS_ENDPOINT_URL_SECRETS_MANAGER".into(), secrets.url());
    servers.spawn(
        secrets.serve(move |_, _| std::future::ready(Some(Response::new(secret.clone().into())))),
    );

    for (_, url) in variables.iter_mut().filter(|(name, _)| name.starts_with("AWS_ENDPOINT_URL")) {
        *url = proxies.in_front_of(url).await.url;
    }
    let root_file = system.data().join("root.pem");
    std::fs::write(&root_file, &proxies.root).unwrap();
    variables.insert("NODE_EXTRA_CA_CERTS".into(), root_file.display().to_string());
    variables.insert("FEIQIAN_DEV_AWS_ROOTS".into(), proxies.root.clone());

    let channel = proxies.in_front_of(&system.sandbox_url).await;
    let mut config = system.merchants_config().clone();
    config.tls_roots = Some(proxies.root.clone());
    for account in config.merchants.values_mut().filter_map(|merchant| merchant.wechat.as_mut()) {
        account.base_url = Some(channel.url.clone());
    }
    system.gateway().merchants().apply(&config).await.unwrap();
    time_starts(&system, &variables, Some(channel)).await
}

async fn time_starts(system: &System, variables: &Variables, mut channel: Option<Proxy>) -> Starts {
    let order = send(system, kiosk_order("first")).await;
    let time = async |command, request| {
        let began = Instant::now();
        let lambda = Lambda::start(command, variables).await;
        lambda.request(&request).await;
        began.elapsed()
    };
    let mut rounds = Vec::new();
    // The runs are interleaved, so that other load on the machine affects all of them equally.
    for round in 0..ROUNDS {
        let mut node = Command::new("node");
        node.arg("bench/baselines/bare.js").env("NODE_NO_WARNINGS", "1");
        let rust = time(Command::new(packaged("bare")), kiosk_query(&order)).await;
        let node = time(node, kiosk_query(&order)).await;
        let query = time(bootstrap("kiosk.query"), kiosk_query(&order)).await;
        let placed = time(bootstrap("kiosk.order"), kiosk_order(&round.to_string())).await;
        let channel_call = channel.as_mut().map_or(Duration::ZERO, |proxy| {
            assert!(proxy.first_post.has_changed().unwrap(), "the order did not call the channel");
            *proxy.first_post.borrow_and_update()
        });
        rounds.push([rust, node, query, placed, placed.saturating_sub(channel_call)]);
    }
    let [rust, node, query, order, order_itself] = std::array::from_fn(|column| {
        percentile(&mut Vec::from_iter(rounds.iter().map(|round| round[column])), 50)
    });
    Starts { rust, node, query, order, order_itself }
}
