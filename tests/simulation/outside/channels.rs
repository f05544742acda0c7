//! The sandbox, its faults, its payers and its website.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use feiqian_sandbox::{Keys, Sandbox};
use feiqian_shared::model::{Order, Scene};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use futures_util::FutureExt;
use serde_json::{Value, json};
use tokio::sync::Notify;

use super::doubts::{self, Doubts};
use super::history::tail;
use super::payees::Packages;
use super::transfers::{self, Transfers};
use super::{CHANNEL_URL, Request, Response, SimulatedWorld, Trade, codes, form};
use crate::faults::Fault;
use crate::sim::Sim;

const OPERATIONS: [&str; 10] = [
    "create",
    "query",
    "close",
    "refund",
    "refund_query",
    "bill",
    "certificates",
    "checkin",
    "store",
    "terminal",
];

pub(crate) struct Channels {
    pub(crate) sandbox: Sandbox,
    /// What a payer was last given.
    pub(crate) latest_handle: Mutex<Option<Value>>,
    /// While it is above zero, no request reaches a channel.
    pub(crate) silences: AtomicU32,
    pub(crate) doubts: Doubts,
    pub(crate) transfers: Transfers,
    pub(super) packages: Packages,
    /// The books as they were last read.
    books: Mutex<Arc<Vec<Trade>>>,
    /// Signalled after each call, because any call may change when the next callback is due.
    pub(super) touched: Notify,
    /// The requests that are on their way here.
    expected: Mutex<Vec<(&'static str, String)>>,
}

impl Channels {
    pub(crate) fn open(keys: &Keys, world: SimulatedWorld) -> Channels {
        let sandbox = Sandbox::open(keys, CHANNEL_URL, None, Arc::new(world)).unwrap();
        let (latest_handle, silences, doubts, books, touched, expected) = Default::default();
        let (transfers, packages) = Default::default();
        Channels {
            sandbox,
            latest_handle,
            silences,
            doubts,
            transfers,
            packages,
            books,
            touched,
            expected,
        }
    }

    pub(super) async fn expecting<T>(
        &self,
        request: &Request,
        journey: impl Future<Output = T>,
    ) -> T {
        let call = name(request);
        self.expected.lock().unwrap().push(call.clone());
        let end = journey.await;
        let mut expected = self.expected.lock().unwrap();
        let place = expected.iter().position(|other| *other == call).unwrap();
        expected.remove(place);
        end
    }

    pub(super) async fn control(&self, method: &str, name: &str, body: &Value) -> Response {
        let request = http::Request::builder().method(method).uri(format!("/control/{name}"));
        self.sandbox.handle(request.body(body.to_string().into()).unwrap()).await.unwrap()
    }

    /// For a control that sends no callback.
    pub(super) fn control_now(&self, method: &str, name: &str, body: &Value) -> Response {
        self.control(method, name, body).now_or_never().unwrap()
    }
}

impl Sim {
    /// The channels' books now. What has changed in them goes to the trace.
    pub(crate) fn books(&self) -> Arc<Vec<Trade>> {
        let answer = self.channels.control_now("GET", "trades", &Value::Null);
        let books: Arc<Vec<Trade>> = Arc::new(serde_json::from_slice(answer.body()).unwrap());
        let before = std::mem::replace(&mut *self.channels.books.lock().unwrap(), books.clone());
        for trade in books.iter().filter(|trade| !before.contains(trade)) {
            let Trade { channel, out_trade_no, amount, state, refunded, reversed, .. } = trade;
            let refunds = trade.refunds.iter().map(|it| {
                format!(
                    ", refund {} {}",
                    it.amount,
                    if it.by_staff { "by staff" } else { &it.state }
                )
            });
            let (number, refunds) = (tail(out_trade_no), refunds.collect::<String>());
            let how = if *reversed { "reversed" } else { "refunded" };
            self.note(format!(
                "{channel} has {number} {state}: {amount}, {refunded} {how}{refunds}"
            ));
        }
        books
    }
}

pub(super) async fn answer(sim: &Arc<Sim>, request: Request) -> Option<Response> {
    if sim.channels.silences.load(Ordering::Relaxed) > 0 {
        return None;
    }
    if let Some(operation) = transfers::operation(&request) {
        return transfers::answer(sim, request, operation).await;
    }
    let (channel, call) = name(&request);
    if ["close", "cancel", "reverse"].iter().any(|word| call.ends_with(word)) {
        maybe_pay_at_the_last_moment(sim, channel).await;
    }
    sim.trace.count("calls to channels");
    sim.note(format_args!("{channel} gets {call}"));
    let is_refund = is_refund(&request);
    let overtakes = overtakes(sim, &request);
    let fault = Fault::ALL.into_iter().find_map(|(fault, _)| match fault {
        Fault::Channel("low_balance") if !is_refund => None,
        Fault::Channel("refund_closed") if !is_refund || channel != "wechat" => None,
        Fault::Channel("probe") if channel == "shouqianba" => None,
        Fault::Channel(name) => sim.injects(fault).then_some(name),
        Fault::OvertakerRefused if overtakes => sim.injects(fault).then_some("refuse"),
        _ => None,
    });
    let code = fault.is_none().then(|| codes::draw(sim, &call, &request)).flatten();
    let is_in_doubt = fault.is_none() && doubts::injects(sim, &call, &request);
    let fault = fault.or(code.and(Some("code"))).or(is_in_doubt.then_some("in_doubt"));
    // Only the sandbox knows which operation this is, so the fault is set on all of them.
    let arm = |times: u8| {
        for operation in OPERATIONS.iter().filter(|_| fault.is_some()) {
            let body = json!({
                "channel": channel, "operation": operation, "fault": fault, "code": code,
                "times": times,
            });
            sim.channels.control_now("POST", "faults", &body);
        }
    };
    arm(1);
    let response = sim.channels.sandbox.handle(request.clone()).await;
    arm(0);
    if is_in_doubt {
        doubts::refer_to_support(sim, &call, &request);
    }
    sim.books();
    sim.channels.touched.notify_one();
    response
}

/// Whether another request like it is still on its way.
pub(super) fn overtakes(sim: &Sim, request: &Request) -> bool {
    sim.channels.expected.lock().unwrap().contains(&name(request))
}

pub(super) fn is_refund(request: &Request) -> bool {
    request.method() == "POST" && name(request).1.trim_end_matches('s').ends_with("refund")
}

/// The channel that a request is for, and what it asks.
pub(super) fn name(request: &Request) -> (&'static str, String) {
    let path = request.uri().path();
    if path == "/gateway.do" {
        let parts = [request.uri().query().unwrap_or_default().as_bytes(), request.body()];
        let method =
            parts.into_iter().find_map(|part| form(part)["method"].as_str().map(Into::into));
        ("alipay", method.unwrap())
    } else if ["/v3/", "/pay/", "/secapi/"].iter().any(|start| path.starts_with(start)) {
        ("wechat", path.into())
    } else if ["/upay/", "/v2/", "/terminal/"].iter().any(|start| path.starts_with(start)) {
        ("shouqianba", path.into())
    } else {
        ("alipay", "a bill's download".into())
    }
}

/// A payer pays what they were given, if the channel still lets them, whatever the gateway thinks.
pub(crate) async fn pay(sim: &Sim, handle: &Value) {
    if sim.rng.one_in(4) {
        sim.channels.control_now("POST", "scan", &json!({ "handle": handle }));
        sim.rng.pause(&[500, 20_000]).await;
    }
    sim.note("a payer tries to pay");
    let body = json!({
        "handle": handle,
        "coupon": sim.rng.pick(&[0, 0, 0, 20]),
        "callbacks": u8::from(!sim.injects(Fault::CallbackNeverSent)),
        "tamper": { "probe": sim.injects(Fault::CallbackProbe) },
    });
    move_money(sim, "pay", &body).await;
}

pub(crate) async fn refund_as_staff(sim: &Sim, trade: &Trade, amount: Fen) {
    sim.note("staff try to refund");
    let callbacks = sim.rng.pick(&[0, 1, 1, 2]);
    let body = json!({ "handle": trade.out_trade_no, "amount": amount, "callbacks": callbacks });
    move_money(sim, "refund", &body).await;
}

pub(crate) fn rotate_certificate(sim: &Sim, channel: &str) {
    sim.record_event("certificates rotated");
    sim.channels.control_now("POST", "rotate", &json!({ "channel": channel }));
}

async fn move_money(sim: &Sim, control: &str, body: &Value) {
    // The payment is in the channel's books before its callback is answered.
    let (answer, ()) = tokio::join!(biased; sim.channels.control("POST", control, body), async {
        sim.books();
        sim.channels.touched.notify_one();
    });
    assert!([200, 409].contains(&answer.status().as_u16()), "{answer:?}");
}

async fn maybe_pay_at_the_last_moment(sim: &Arc<Sim>, channel: &str) {
    let books = sim.books();
    let unpaid = books.iter().find(|trade| trade.channel == channel && trade.state == "waiting");
    let Some(trade) = unpaid.filter(|_| sim.injects(Fault::PaidAtTheLastMoment)) else { return };
    // A payer can confirm a barcode at any time, but can scan only a code that was handed out.
    let orders: Vec<Order> = sim.table.history().latest("ORDER");
    let is_barcode = orders.iter().flat_map(|order| &order.attempts).any(|attempt| {
        attempt.trade.number.as_str() == trade.out_trade_no && attempt.trade.scene == Scene::Barcode
    });
    let handed_out = sim.channels.latest_handle.lock().unwrap().clone();
    if let Some(handle) = is_barcode.then(|| json!(trade.out_trade_no)).or(handed_out) {
        let payer = sim.clone();
        tokio::spawn(async move { pay(&payer, &handle).await });
        sim.rng.pause(&[100, 3_000]).await;
    }
}

pub(crate) async fn send_callbacks(sim: Arc<Sim>) {
    loop {
        let Some(due_ms) = sim.channels.sandbox.next_due_ms() else {
            sim.channels.touched.notified().await;
            continue;
        };
        tokio::select! {
            biased;
            () = sim.channels.touched.notified() => {}
            () = sim.clock.sleep_until(Timestamp::from_millis(due_ms)) => {
                let sender = sim.clone();
                tokio::spawn(async move { sender.channels.sandbox.run_due().await });
                // Lets the sender take what is due.
                sim.rng.pause(&[1]).await;
            }
        }
    }
}
