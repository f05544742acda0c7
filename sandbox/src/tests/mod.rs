//! A sandbox in a world that tests control, and the tests that talk to it as its clients do.

mod alipay;
mod alipay_client;
mod alipay_payouts;
mod alipay_provider;
mod controls;
mod history;
mod shouqianba;
mod vectors;
mod wechat;
mod wechat_barcode;
mod wechat_client;
mod wechat_partner;
mod wechat_payouts;

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, LazyLock, Mutex};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::FutureExt;
use http::StatusCode;
use serde_json::{Value, json};

use crate::crypto::signing::Signer;
use crate::wire::{self, Request, Response};
use crate::{Authorization, Credentials, Keys, Sandbox, World};

const BASE_URL: &str = "http://127.0.0.1:8081";
const NOTIFY_URL: &str = "http://127.0.0.1:8080/notify";
/// 2026-03-01 09:00:00 in Beijing.
const START_MS: i64 = 1_772_326_800_000;
const DAY_SECS: i64 = 86_400;

static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys::generate().unwrap());
static MERCHANT_KEY: LazyLock<Signer> =
    LazyLock::new(|| Signer::parse(&KEYS.merchant.private_pem).unwrap());

#[derive(Default)]
struct TestWorld {
    elapsed_ms: AtomicI64,
    draws: AtomicU64,
    merchant_is_down: AtomicBool,
    /// Each callback, with the seconds since the start at which it was sent.
    callbacks: Mutex<Vec<(i64, Request)>>,
}

#[async_trait]
impl World for TestWorld {
    fn now_ms(&self) -> i64 {
        START_MS + self.elapsed_ms.load(Relaxed)
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        let draw = self.draws.fetch_add(1, Relaxed).to_le_bytes();
        bytes.iter_mut().zip(draw.iter().cycle()).for_each(|(byte, drawn)| *byte = *drawn);
    }

    async fn deliver(&self, request: Request) -> Option<Response> {
        self.callbacks.lock().unwrap().push((self.elapsed_ms.load(Relaxed) / 1000, request));
        (!self.merchant_is_down.load(Relaxed)).then(|| Response::new("success".into()))
    }
}

struct Fixture {
    world: Arc<TestWorld>,
    sandbox: Arc<Sandbox>,
    credentials: Credentials,
}

impl Fixture {
    fn new() -> Fixture {
        Fixture::open(Arc::default(), None)
    }

    fn open(world: Arc<TestWorld>, journal: Option<&Path>) -> Fixture {
        let sandbox = Sandbox::open(&KEYS, BASE_URL, journal, world.clone()).unwrap();
        Fixture { world, credentials: sandbox.enroll("demo"), sandbox: Arc::new(sandbox) }
    }

    /// The same sandbox, called with another account's keys.
    fn as_account(&self, name: &str) -> Fixture {
        let (world, sandbox) = (self.world.clone(), self.sandbox.clone());
        Fixture { credentials: sandbox.enroll(name), world, sandbox }
    }

    /// The provider `platform`, which the merchants `demo` and `other` have authorised.
    fn as_provider(&self) -> (Fixture, Authorization, Authorization) {
        let authorize = |merchant| self.sandbox.authorize("platform", merchant);
        (self.as_account("platform"), authorize("demo"), authorize("other"))
    }

    fn withdraw(&self, merchant: &str) {
        let body = json!({ "provider": "platform", "merchant": merchant, "granted": false });
        assert_eq!(self.control("authorize", body).0, 200);
    }

    fn payouts(&self) -> Value {
        json_of(self.get("/control/payouts").body())
    }

    fn send(&self, request: Request) -> Option<Response> {
        self.sandbox.handle(request).now_or_never().unwrap()
    }

    fn get(&self, url: &str) -> Response {
        self.send(http::Request::get(url).body(Bytes::new()).unwrap()).unwrap()
    }

    fn post(&self, path: &str, body: impl Into<Bytes>) -> Option<Response> {
        self.send(http::Request::post(path).body(body.into()).unwrap())
    }

    fn control(&self, name: &str, body: Value) -> (StatusCode, Value) {
        let reply = self.post(&format!("/control/{name}"), body.to_string()).unwrap();
        (reply.status(), json_of(reply.body()))
    }

    fn pay(&self, handle: &Value) -> StatusCode {
        self.control("pay", json!({ "handle": handle })).0
    }

    fn fault(&self, channel: &str, operation: &str, fault: &str) {
        let body = json!({ "channel": channel, "operation": operation, "fault": fault });
        assert_eq!(self.control("faults", body).0, 200);
    }

    fn trades(&self) -> Value {
        json_of(self.get("/control/trades").body())
    }

    /// Presses the button of the payment page for `url`, and returns where the browser goes next.
    fn press_pay(&self, url: &str) -> String {
        let form =
            form_urlencoded::Serializer::new(String::new()).append_pair("handle", url).finish();
        let reply = self.post("/cashier/pay", form).unwrap();
        reply.headers()["location"].to_str().unwrap().to_owned()
    }

    /// Moves the clock, stopping whenever something is due.
    fn advance(&self, seconds: i64) {
        let end_ms = self.world.now_ms() + seconds * 1000;
        while let Some(due_ms) = self.sandbox.next_due_ms().filter(|due_ms| *due_ms <= end_ms) {
            self.world.elapsed_ms.fetch_max(due_ms - START_MS, Relaxed);
            self.sandbox.run_due().now_or_never().unwrap();
        }
        self.world.elapsed_ms.store(end_ms - START_MS, Relaxed);
    }

    fn take_callbacks(&self) -> Vec<Request> {
        self.world.callbacks.lock().unwrap().drain(..).map(|(_, request)| request).collect()
    }
}

fn json_of(bytes: &[u8]) -> Value {
    serde_json::from_slice(bytes).unwrap()
}

fn text_of(response: &Response) -> &str {
    str::from_utf8(response.body()).unwrap()
}

/// `base` with `changes` laid over it. A null removes the field.
fn with(base: Value, changes: Value) -> Value {
    let mut merged = base;
    for (name, value) in changes.as_object().unwrap() {
        merged[name] = value.clone();
    }
    wire::merge([merged])
}

#[track_caller]
fn assert_has(actual: &Value, expected: Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&actual[name], value, "{name} of {actual}");
    }
}
