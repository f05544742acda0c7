//! Drives the sample week: HTTP calls to the gateway and the sandbox's controls, and a mock
//! merchant's server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use feiqian_shared::merchants::MerchantSettings;
use feiqian_shared::time::Timestamp;
use http::{Response, StatusCode};
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::dev::tasks::Tasks;
use crate::dev::{Server, System};

pub(super) const MERCHANT: &str = "demo";

pub(super) struct Driver<'a> {
    pub(super) settings: &'a MerchantSettings,
    /// Seeded, so that every sample week is much the same.
    pub(super) random: fastrand::Rng,
    /// The mock merchant's server. It acknowledges at `/app` and `/wallet`, and at `/legacy` only
    /// once the week is over.
    pub(super) merchant_url: String,
    is_outage_over: Arc<AtomicBool>,
    system: &'a System,
    http: reqwest::Client,
    serial: u32,
}

impl<'a> Driver<'a> {
    pub(super) async fn new(system: &'a System, tasks: &Tasks) -> Result<Driver<'a>> {
        let demo = system.roster.merchants.iter().find(|(id, _)| id.as_str() == MERCHANT);
        let (server, is_outage_over) = (Server::bind(0).await?, Arc::new(AtomicBool::new(false)));
        let driver = Driver {
            settings: demo.context("sample data needs the demo merchant")?.1,
            random: fastrand::Rng::with_seed(7),
            merchant_url: server.url(),
            is_outage_over: is_outage_over.clone(),
            system,
            http: reqwest::Client::builder().tls_certs_only([]).no_proxy().build()?,
            serial: 0,
        };
        tasks.spawn(server.serve(move |request, _| {
            let (status, body) = match request.uri().path() {
                "/wallet" => (StatusCode::OK, r#"{"return_code":"SUCCESS"}"#),
                "/legacy" if !is_outage_over.load(Ordering::Relaxed) => {
                    (StatusCode::SERVICE_UNAVAILABLE, "系统维护中")
                }
                _ => (StatusCode::OK, "SUCCESS"),
            };
            let mut response = Response::new(Bytes::from(body));
            *response.status_mut() = status;
            std::future::ready(Some(response))
        }));
        Ok(driver)
    }

    pub(super) fn end_merchant_outage(&self) {
        self.is_outage_over.store(true, Ordering::Relaxed);
    }

    pub(super) fn now(&self) -> Timestamp {
        self.system.gateway.world().now()
    }

    /// A unique order number in a typical merchant's format.
    pub(super) fn number(&mut self, prefix: &str) -> String {
        self.serial += 1;
        format!("{prefix}{}{:04}", self.now().format("%y%m%d%H%M"), self.serial)
    }

    pub(super) fn choose<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.random.usize(..N)]
    }

    pub(super) fn get(&self, path: &str) -> RequestBuilder {
        self.http.get(format!("{}{path}", self.system.url))
    }

    pub(super) fn post(&self, path: &str, body: &Value) -> RequestBuilder {
        self.http.post(format!("{}{path}", self.system.url)).json(body)
    }

    pub(super) async fn control(&self, name: &str, body: Value) -> Result<()> {
        self.control_answer(name, body).await.map(drop)
    }

    pub(super) async fn control_answer(&self, name: &str, body: Value) -> Result<Value> {
        let url = format!("{}/control/{name}", self.system.sandbox_url);
        send(self.http.post(url).json(&body)).await
    }

    pub(super) async fn pay(&self, handle: &Value) -> Result<()> {
        self.control("pay", json!({ "handle": handle })).await
    }

    pub(super) async fn wait_until(&self, moment: Timestamp) -> Result<()> {
        self.control("clock", json!({ "advance_seconds": moment.since(self.now()).as_secs() }))
            .await
    }
}

pub(super) async fn send(request: RequestBuilder) -> Result<Value> {
    let response = request.send().await?;
    let (status, path) = (response.status(), response.url().path().to_owned());
    let answer: Value = response.json().await?;
    ensure!(status.is_success(), "{path} answered {status}: {answer}");
    Ok(answer)
}
