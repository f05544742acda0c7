//! A long Alipay bill, reconciled over many invocations.
//!
//! Storing that many orders would take hours, so a fake backend generates the table's responses for
//! them and keeps the bill's pages in files. The run, its differences and the request for the
//! bill's URL are real.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use encoding_rs::GBK;
use feiqian::dev::Loopback;
use feiqian_shared::Gateway;
use feiqian_shared::books::reconcile::{Against, RunState};
use feiqian_shared::model::{ChannelId, Order};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{BodyStream, Clock, Outgoing, Transport, TransportError, World};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use super::{Books, summarize, text};
use crate::dev::function_environment;

const SAMPLE: &str = include_str!("../../../shared/src/channels/alipay/tests/bill.csv");
const FIRST_ID: u64 = 10_000_000_000_000_000_000;
const MOVEMENTS_PER_PAGE: u64 = 250;
/// The download takes as long as this many calls.
const DOWNLOAD_CALLS: u64 = 24;

struct FakeBackend {
    network: Loopback,
    folder: PathBuf,
    /// The one real order, which all others copy, and its item's `data` as JSON.
    order: Order,
    data: String,
    /// The bill lacks the last of these orders.
    order_count: u64,
    /// The fake clock advances by this much for each call, and at no other time.
    call_ms: u64,
    calls: AtomicU64,
}

#[async_trait]
impl Clock for FakeBackend {
    /// Runs so far ahead of the dev clock that the system's own workers never find the run due.
    fn now(&self) -> Timestamp {
        let passed = Duration::from_millis(self.calls.load(Ordering::Relaxed) * self.call_ms);
        self.order.created_at + Duration::from_hours(1_000) + passed
    }

    async fn sleep_until(&self, _: Timestamp) {}
}

#[async_trait]
impl Transport for FakeBackend {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        if outgoing.request.uri().path().starts_with("/downloadBillFile") {
            self.calls.fetch_add(DOWNLOAD_CALLS, Ordering::Relaxed);
            let mut file = File::open(self.folder.join("bill.zip")).unwrap();
            let chunks = std::iter::from_fn(move || {
                let mut chunk = Vec::new();
                (&mut file).take(1 << 16).read_to_end(&mut chunk).unwrap();
                (!chunk.is_empty()).then(|| Ok(chunk.into()))
            });
            return Ok(http::Response::new(stream::iter(chunks).boxed()));
        }
        let target = outgoing.request.headers().get("x-amz-target");
        let action = target.and_then(|target| target.to_str().unwrap().split('.').nth(1));
        match self
            .answer(action.unwrap_or_default(), str::from_utf8(outgoing.request.body()).unwrap())
        {
            Some(answer) => {
                Ok(http::Response::new(stream::iter([Ok(Bytes::from(answer))]).boxed()))
            }
            None => self.network.open(outgoing).await,
        }
    }
}

impl FakeBackend {
    fn answer(&self, action: &str, request: &str) -> Option<String> {
        let mut ids = request.split("\"ORDER#").skip(1).map(|rest| &rest[..20]);
        let page = request.split_once("\"BILL#").map(|(_, rest)| rest.split('"').next().unwrap());
        match (action, page.map(|name| self.folder.join(name))) {
            ("SendMessageBatch", _) => Some(r#"{"Successful":[],"Failed":[]}"#.into()),
            // A PutItem's request holds `Item` just as a GetItem's answer does.
            ("PutItem", Some(path)) => std::fs::write(path, request).map(|()| "{}".into()).ok(),
            ("GetItem", Some(path)) => Some(std::fs::read_to_string(path).unwrap_or("{}".into())),
            ("GetItem", None) => Some(format!(r#"{{"Item":{}}}"#, self.item(ids.next()?))),
            ("BatchGetItem", _) => {
                let items: Vec<String> = ids.map(|id| self.item(id)).collect();
                Some(format!(r#"{{"Responses":{{"table":[{}]}}}}"#, items.join(",")))
            }
            ("Query", _) if request.contains("#movements#0") => Some(self.movements(request)),
            ("Query", _) if request.contains("#movements#") => Some("{}".into()),
            _ => None,
        }
    }

    fn item(&self, id: &str) -> String {
        let data = self.data.replace(self.order.id.as_str(), id);
        format!(r#"{{"format":{{"N":"1"}},"data":{{"S":{data}}}}}"#)
    }

    fn trade(&self, index: u64) -> String {
        format!("{}{}", FIRST_ID + index, &self.order.attempts[0].trade.number.as_str()[20..])
    }

    /// A page of the movements index: one movement for each order, a millisecond apart.
    fn movements(&self, request: &str) -> String {
        let request: Value = serde_json::from_str(request).unwrap();
        let number = |value: &Value| value["N"].as_str().map(|it| it.parse::<u64>().unwrap());
        let start_ms = u64::try_from(self.order.created_at.millis()).unwrap();
        let from_ms = number(&request["ExclusiveStartKey"]["at"]);
        let from_ms = from_ms.or(number(&request["ExpressionAttributeValues"][":from"])).unwrap();
        let first = from_ms.saturating_sub(start_ms);
        let end = self.order_count.min(first + MOVEMENTS_PER_PAGE);
        let items = (first..end).map(|index| {
            let (id, at, trade) = (FIRST_ID + index, start_ms + index, self.trade(index));
            format!(
                r#"{{"pk":{{"S":"ORDER#{id}"}},"sk":{{"S":"ENTRY#0000"}},"at":{{"N":"{at}"}},
                "summary":{{"S":"[\"payment\",\"alipay\",123450,\"{trade}\"]"}}}}"#
            )
        });
        let next = json!({ "at": { "N": (start_ms + end).to_string() } });
        let next = if end < self.order_count { next } else { json!({}) };
        format!(r#"{{"Items":[{}],"LastEvaluatedKey":{next}}}"#, Vec::from_iter(items).join(","))
    }

    fn write_bill(&self) {
        let lines: Vec<&str> = SAMPLE.lines().collect();
        let mut archive = zip::ZipWriter::new(File::create(self.folder.join("bill.zip")).unwrap());
        let options = SimpleFileOptions::default().compression_level(Some(1));
        archive.start_file("details.csv", options).unwrap();
        let mut bill = BufWriter::new(archive);
        writeln!(bill, "#").unwrap();
        bill.write_all(&GBK.encode(&format!("{}\n", lines[4])).0).unwrap();
        let rest = format!("\t,{}\n", lines[5].splitn(3, ',').nth(2).unwrap());
        let (rest, rows) = (GBK.encode(&rest).0, self.order_count - 1);
        for index in 0..rows {
            write!(bill, "20250301220014{index:014}\t,{}", self.trade(index)).unwrap();
            bill.write_all(&rest).unwrap();
        }
        let paid = Fen::new(rows * 123_050).yuan();
        let summary =
            format!("#交易合计：{rows}笔，商家实收共{paid}元\n#退款合计：0笔，共0.00元\n");
        bill.write_all(&GBK.encode(&summary).0).unwrap();
        bill.into_inner().ok().unwrap().finish().unwrap();
    }
}

/// Reconciles a bill of `rows` rows, and returns how many invocations that took.
async fn check(rows: u64, call_ms: u64) -> usize {
    let books = Books::open().await;
    let order = books.paid(ChannelId::Alipay, 123_450).await;
    let data = json!(text(&books.item(order.id.as_str(), "ORDER").await, "data")).to_string();
    books.end_day().await;
    let (network, folder, calls) = (Loopback::default(), books.data().into(), AtomicU64::new(0));
    let backend = Arc::new(FakeBackend {
        network,
        folder,
        order,
        data,
        order_count: rows + 1,
        call_ms,
        calls,
    });
    backend.write_bill();
    let random = books.gateway().world().random.clone();
    let world = World { clock: backend.clone(), transport: backend, random };
    let gateway = Gateway::new(function_environment(&books), world);

    let reconciliation = gateway.reconciliation(&books.merchant);
    println!("before the run: {} MB at the peak", peak_memory_mb());
    for invocation in 1..=100 {
        reconciliation.run(books.day, &Against::Channel(ChannelId::Alipay)).await.unwrap();
        let run = reconciliation.runs_of(books.day).await.unwrap().remove(0);
        assert_eq!(run.problem, None);
        println!(
            "after turn {invocation}: {} MB, {} matched",
            peak_memory_mb(),
            run.progress.matched
        );
        if run.state == RunState::Done {
            let result = books.result().await.ok();
            assert_eq!(
                summarize(&result),
                format!("{rows} matched; missing_there payment 123450 null")
            );
            assert_eq!(result["fees"], rows * 738);
            return invocation;
        }
    }
    panic!("the run does not end");
}

/// The peak of this whole process, which includes the table and the sandbox. Zero except on Linux.
fn peak_memory_mb() -> usize {
    crate::harness::memory_bytes(std::process::id(), "VmHWM").unwrap_or(0) / 1_000_000
}

#[tokio::test]
async fn a_run_that_keeps_running_out_of_time_counts_every_row_once() {
    assert!(check(4_100, 600).await > 4, "each stage is interrupted");
}

#[tokio::test]
#[ignore = "takes minutes, and must have the process to itself"]
async fn a_million_rows_take_under_128_mb() {
    check(1_000_000, 5).await;
    assert!((1..128).contains(&peak_memory_mb()), "{} MB", peak_memory_mb());
}
