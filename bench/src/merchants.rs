//! What requests and `feiqian apply` take as the merchants grow in number.

use std::fmt::Write;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bytes::Bytes;
use feiqian::dev::{Loopback, Server};
use feiqian_shared::world::{Outgoing, Transport};
use feiqian_tests::{MAX_WAIT, System, executable};
use http::Request;
use serde_json::json;
use tokio::process::Command;
use tokio::task::JoinSet;

use crate::lambda::{Lambda, Variables, bootstrap, variables};
use crate::requests::{kiosk_order, kiosk_query, send};
use crate::{percentile, report};

const SIZES: [usize; 3] = [1, 1_000, 10_000];
const COLD_ROUNDS: usize = 21;
const WARM_ROUNDS: usize = 101;
const FIRST_KEY: &str = "first-7f3a9c1e5b2d8640";
const CHANGED_KEY: &str = "changed-7f3a9c1e5b2d8640";

/// Calls to the table, and the bytes of their answers.
#[derive(Default)]
struct Usage {
    reads: usize,
    writes: usize,
    bytes: usize,
}

/// A deployment whose table is behind a server that counts.
struct Deployment {
    system: System,
    variables: Variables,
    usage: Arc<Mutex<Usage>>,
    _server: JoinSet<()>,
}

pub(crate) async fn measure() {
    for size in SIZES {
        let deployment = Deployment::start().await;
        let order = send(&deployment.system, kiosk_order("first")).await;
        let name = |what: &str| format!("{size} merchants: {what}");

        deployment.write_file(size, FIRST_KEY);
        report(name("apply --check"), deployment.apply("--check").await);
        report(name("the first apply"), deployment.apply("--yes").await);
        deployment.write_file(size, CHANGED_KEY);
        report(name("apply of one changed key"), deployment.apply("--yes").await);

        let mut query = kiosk_query(&order);
        query
            .headers_mut()
            .insert("authorization", format!("Bearer {CHANGED_KEY}").parse().unwrap());
        report(name("an accepted query"), deployment.serve("kiosk.query", &query, 200).await);
        let target = "/payment/toPay.do?merchant=demo&orderCode=1&payChannel=10&sign=wrong";
        let to_pay = Request::get(target).body(Bytes::new()).unwrap();
        report(
            name("a wrongly signed toPay.do"),
            deployment.serve("shop.to_pay", &to_pay, 401).await,
        );
    }
}

impl Deployment {
    async fn start() -> Deployment {
        let (system, server) = (System::start().await, Server::bind(0).await.unwrap());
        let mut variables = variables(system.data());
        let table_url = variables.insert("AWS_ENDPOINT_URL_DYNAMODB".into(), server.url()).unwrap();
        let (usage, network) = (Arc::<Mutex<Usage>>::default(), Arc::new(Loopback::default()));
        let (counted, mut tasks) = (usage.clone(), JoinSet::new());
        tasks.spawn(server.serve(move |mut request: Request<Bytes>, _| {
            let (usage, network) = (counted.clone(), network.clone());
            *request.uri_mut() = table_url.parse().unwrap();
            async move {
                let is_read = request.headers()["x-amz-target"].as_bytes().ends_with(b"GetItem");
                let answer =
                    network.send(Outgoing::new(request, MAX_WAIT), usize::MAX).await.ok()?;
                let mut usage = usage.lock().unwrap();
                *if is_read { &mut usage.reads } else { &mut usage.writes } += 1;
                usage.bytes += answer.body().len();
                Some(answer)
            }
        }));
        Deployment { system, variables, usage, _server: tasks }
    }

    fn take_usage(&self) -> Usage {
        std::mem::take(&mut self.usage.lock().unwrap())
    }

    fn folder(&self) -> &Path {
        self.system.data()
    }

    /// All the merchants are under one provider. Each has an API key, an operator and a shop.
    fn write_file(&self, size: usize, demo_key: &str) {
        let account = &self.system.merchants_config().merchants.values().next().unwrap().wechat;
        let mut text = "default_merchant = 'demo'\n[providers.isv.wechat]\n".to_owned();
        for (name, value) in json!(account).as_object().unwrap() {
            if let Some(value) = value.get(0).unwrap_or(value).as_str() {
                writeln!(text, "{name} = '''{value}'''").unwrap();
            }
        }
        for number in 0..size {
            let secret = |kind: &str| format!("{kind}-{number}-7f3a9c1e5b2d8640");
            let (id, key) = match number {
                0 => ("demo".to_owned(), demo_key.to_owned()),
                _ => (format!("merchant-{number}"), secret("key")),
            };
            let [token, shop, user] = ["token", "shop", "user"].map(secret);
            writeln!(
                text,
                "[merchants.{id}]
                name = 'Merchant {number}'
                api_keys = [{{ key = '{key}', apis = ['kiosk', 'shop'] }}]
                operators = [{{ name = 'li', token = '{token}' }}]
                provider = {{ name = 'isv', wechat = {{ sub_mchid = '17{number:08}' }} }}
                shop = {{ key = '{shop}', user_token_secret = '{user}', products = {{}} }}"
            )
            .unwrap();
        }
        std::fs::write(self.folder().join("merchants.toml"), text).unwrap();
    }

    async fn apply(&self, flag: &str) -> String {
        let mut command = Command::new(executable("feiqian"));
        command.args(["apply", flag]).current_dir(self.folder()).env_clear().envs(&self.variables);
        self.take_usage();
        let began = Instant::now();
        let output = command.output().await.unwrap();
        let (secs, Usage { reads, writes, bytes }) =
            (began.elapsed().as_secs_f64(), self.take_usage());
        assert!(output.status.success(), "{:.2000}", String::from_utf8_lossy(&output.stderr));
        format!("{secs:.2} s, {reads} reads of {:.1} MB, {writes} writes", bytes as f64 / 1e6)
    }

    /// The median time and the reads of a request, in a new process and in one that has served it.
    async fn serve(&self, function: &str, request: &Request<Bytes>, status: u16) -> String {
        let start = || Lambda::start(bootstrap(function), &self.variables);
        let describe = |mut times: Vec<_>| {
            let (Usage { reads, bytes, .. }, count) = (self.take_usage(), times.len() as f64);
            let (reads, kilobytes) = (reads as f64 / count, bytes as f64 / count / 1e3);
            format!("{:.1} ms, {reads:.1} reads of {kilobytes:.1} KB", percentile(&mut times, 50))
        };
        self.take_usage();
        let mut times = Vec::new();
        for _ in 0..COLD_ROUNDS {
            let began = Instant::now();
            let lambda = start().await;
            lambda.expect(request, status).await;
            times.push(began.elapsed());
        }
        let cold = describe(times);

        let (lambda, mut times) = (start().await, Vec::new());
        lambda.expect(request, status).await;
        self.take_usage();
        for _ in 0..WARM_ROUNDS {
            let began = Instant::now();
            lambda.expect(request, status).await;
            times.push(began.elapsed());
        }
        format!("cold {cold}; warm {}", describe(times))
    }
}
