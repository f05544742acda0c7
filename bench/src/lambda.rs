//! Runs an executable as Lambda does: through the runtime API.
//!
//! The API is served by hand because an emulator such as `cargo lambda watch` would add its own
//! time to every measurement.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use bytes::Bytes;
use feiqian::dev::Server;
use http::{Method, Request, Response};
use serde_json::{Value, json};
use tokio::process::{Child, Command};
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinSet;

use crate::process::packaged;

pub(crate) type Variables = BTreeMap<String, String>;

pub(crate) struct Lambda {
    child: Child,
    events: mpsc::Sender<String>,
    results: Mutex<mpsc::Receiver<Bytes>>,
    _server: JoinSet<()>,
}

/// The system's `function.env`, less the clock file, which a deployed function does not read.
pub(crate) fn variables(data: &Path) -> Variables {
    let text = std::fs::read_to_string(data.join("function.env")).unwrap();
    let pairs = text.lines().filter_map(|line| line.split_once('='));
    let pairs = pairs.filter(|(name, _)| *name != "FEIQIAN_DEV_CLOCK");
    pairs.map(|(name, value)| (name.into(), value.into())).collect()
}

pub(crate) fn bootstrap(handler: &str) -> Command {
    let mut command = Command::new(packaged("bootstrap"));
    command.env("_HANDLER", handler);
    command
}

impl Lambda {
    pub(crate) async fn start(mut command: Command, variables: &Variables) -> Lambda {
        let (events, next_event) = mpsc::channel::<String>(1);
        let (result, results) = mpsc::channel(1);
        let next_event = Arc::new(Mutex::new(next_event));
        let server = Server::bind(0).await.unwrap();
        let child = command
            .envs(variables)
            .env("AWS_LAMBDA_RUNTIME_API", server.url().trim_start_matches("http://"))
            .env("AWS_LAMBDA_FUNCTION_NAME", "bench")
            .env("AWS_LAMBDA_FUNCTION_VERSION", "1")
            .env("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256")
            .stdout(Stdio::null())
            // A function prints an error when the runtime API shuts down before it does.
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let mut tasks = JoinSet::new();
        tasks.spawn(server.serve(move |request: Request<Bytes>, _| {
            let (next_event, result) = (next_event.clone(), result.clone());
            async move {
                if request.method() == Method::POST {
                    result.send(request.into_body()).await.ok()?;
                    return Response::builder().status(202).body(Bytes::new()).ok();
                }
                let event = next_event.lock().await.recv().await?;
                let response = Response::builder()
                    .header("lambda-runtime-aws-request-id", "request")
                    .header("lambda-runtime-deadline-ms", i64::MAX)
                    .header("lambda-runtime-invoked-function-arn", "bench");
                response.body(event.into()).ok()
            }
        }));
        Lambda { child, events, results: Mutex::new(results), _server: tasks }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.id().unwrap()
    }

    /// Returns the function's result, or the prelude of a streamed result.
    pub(crate) async fn invoke(&self, event: &Value) -> Value {
        let mut results = self.results.lock().await;
        self.events.send(event.to_string()).await.unwrap();
        let result = results.recv().await.unwrap();
        serde_json::from_slice(result.split(|&byte| byte == 0).next().unwrap()).unwrap()
    }

    /// The JSON body of an HTTP result that must be a 200.
    pub(crate) async fn request(&self, request: &Request<Bytes>) -> Value {
        self.expect(request, 200).await
    }

    /// The JSON body of an HTTP result that must have this status.
    pub(crate) async fn expect(&self, request: &Request<Bytes>, status: u16) -> Value {
        let result = self.invoke(&http_event(request)).await;
        assert_eq!(result["statusCode"], status, "{result}");
        serde_json::from_str(result["body"].as_str().unwrap_or("null")).unwrap()
    }
}

/// A minimal HTTP API event for the `demo` merchant.
fn http_event(request: &Request<Bytes>) -> Value {
    let headers = request.headers().iter();
    let headers: BTreeMap<_, _> =
        headers.map(|(name, value)| (name.as_str(), value.to_str().unwrap())).collect();
    json!({
        "version": "2.0",
        "rawPath": request.uri().path(),
        "rawQueryString": request.uri().query(),
        "headers": headers,
        "pathParameters": { "merchant": "demo" },
        "requestContext": {
            "http": { "method": request.method().as_str(), "sourceIp": "127.0.0.1" },
            "timeEpoch": 0,
        },
        "body": String::from_utf8_lossy(request.body()),
    })
}
