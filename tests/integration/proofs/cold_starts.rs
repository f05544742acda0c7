//! How many round trips follow one another in a new instance's first request.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use bytes::Bytes;
use feiqian_functions::Function;
use feiqian_shared::world::{BodyStream, Network, Outgoing, Transport, TransportError};
use futures_util::{StreamExt, stream};
use http::{Request, Response};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use super::instance::instance_with;
use crate::harness::{Call, MAX_WAIT, System};
use crate::kiosk::device::{Device, ORDER};

/// Notes the round in which each call starts, and stands in for Secrets Manager.
struct Rounds {
    inner: Arc<dyn Transport>,
    master_key: String,
    sandbox_url: String,
    ended: Mutex<usize>,
    calls: Mutex<Vec<(usize, String)>>,
}

impl Rounds {
    /// A call's round is the one after the latest that has ended.
    fn note(&self, prefix: &str, outgoing: &Outgoing) -> usize {
        let target = outgoing.request.headers().get("x-amz-target");
        let action = target.and_then(|it| it.to_str().unwrap().split('.').next_back());
        let is_channel = outgoing.request.uri().to_string().starts_with(&self.sandbox_url);
        let name = action.unwrap_or(if is_channel { "channel" } else { "queues" });
        let round = *self.ended.lock().unwrap() + 1;
        self.calls.lock().unwrap().push((round, format!("{prefix}{name}")));
        round
    }
}

#[async_trait]
impl Transport for Rounds {
    async fn open(&self, outgoing: Outgoing) -> Result<Response<BodyStream>, TransportError> {
        let round = self.note("", &outgoing);
        let answer = if outgoing.request.body().starts_with(br#"{"SecretId""#) {
            tokio::task::yield_now().await;
            let body = json!({ "SecretString": self.master_key }).to_string();
            Ok(Response::new(stream::iter([Ok(body.into())]).boxed()))
        } else {
            self.inner.open(outgoing).await
        };
        let mut ended = self.ended.lock().unwrap();
        *ended = round.max(*ended);
        answer
    }

    fn connect_early(&self, outgoing: Outgoing) {
        self.note("connect to ", &outgoing);
    }
}

/// The reply's status, and each round's calls.
async fn first_request(system: &System, function: &str, call: Call) -> (u16, Vec<String>) {
    let variables = system.variables();
    let rounds = Arc::new(Rounds {
        inner: system.tap.clone(),
        master_key: variables["FEIQIAN_MASTER_KEY"].clone(),
        sandbox_url: system.sandbox_url.clone(),
        ended: Mutex::default(),
        calls: Mutex::default(),
    });
    let stored_key = [
        ("FEIQIAN_MASTER_KEY", ""),
        ("FEIQIAN_MASTER_KEY_SECRET", "master-key"),
        ("AWS_ENDPOINT_URL_SECRETS_MANAGER", variables["AWS_ENDPOINT_URL_DYNAMODB"].as_str()),
    ];
    let instance = instance_with(system, rounds.clone(), &stored_key);
    let invocation = Box::pin(call.send_from(&instance, "192.0.2.1"));
    let reply = Function::named(function).unwrap().warming_up(&instance, invocation).await;
    let mut calls = rounds.calls.lock().unwrap().clone();
    calls.sort();
    let names =
        |round: &[(usize, String)]| Vec::from_iter(round.iter().map(|it| &*it.1)).join(", ");
    (reply.status, calls.chunk_by(|left, right| left.0 == right.0).map(names).collect())
}

#[tokio::test]
async fn a_query_takes_one_round_trip_and_tells_a_stranger_nothing() {
    let system = System::start().await;
    let order = Device::demo(&system).order("1").await;
    for (key, expected) in [("demo-key", 200), ("other-key", 404), ("wrong", 401)] {
        let query = system.get("/api/pay/wx/query").query(&[("orderid", &order["orderId"])]);
        let (status, rounds) = first_request(&system, "kiosk.query", query.bearer(key)).await;
        assert_eq!((status, rounds), (expected, vec!["GetItem, GetItem, GetItem".to_owned()]));
    }
}

#[tokio::test]
async fn an_order_opens_its_connections_and_fetches_the_master_key_beside_other_calls() {
    let system = System::start().await;
    let order = |key| system.post(ORDER).bearer(key).json(&Device::demo(&system).body("1"));
    let first = "GetItem, GetItem, GetSecretValue, connect to queues";
    let (status, rounds) = first_request(&system, "kiosk.order", order("wrong")).await;
    assert_eq!((status, rounds), (401, vec![first.to_owned()]));

    let (status, rounds) = first_request(&system, "kiosk.order", order("demo-key")).await;
    assert_eq!(status, 200);
    let placed = "PutItem, connect to channel";
    assert_eq!(rounds, [first, "GetItem", placed, "SendMessageBatch", "channel", "PutItem"]);
}

#[tokio::test]
async fn an_early_connection_carries_nothing_but_the_request_that_follows() {
    let (network, listener) = (Network::default(), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let outgoing = |path: &str| {
        Outgoing::new(Request::get(format!("{url}{path}")).body(Bytes::new()).unwrap(), MAX_WAIT)
    };
    network.connect_early(outgoing("hint"));
    let (mut connection, _) =
        tokio::time::timeout(MAX_WAIT, listener.accept()).await.unwrap().unwrap();
    drop(listener);
    for path in ["first", "second"] {
        let serve = async {
            let mut request = Vec::new();
            while !request.ends_with(b"\r\n\r\n") {
                request.push(connection.read_u8().await.unwrap());
            }
            connection.write_all(b"HTTP/1.1 204 No Content\r\n\r\n").await.unwrap();
            String::from_utf8(request).unwrap()
        };
        let send = async { network.send(outgoing(path), 1).await.unwrap() };
        let (request, _) = tokio::join!(serve, send);
        assert!(request.starts_with(&format!("GET /{path} ")), "{request}");
        // The connection now goes back to the pool, where a second hint must not use it.
        tokio::task::yield_now().await;
        network.connect_early(outgoing("hint"));
    }
}
