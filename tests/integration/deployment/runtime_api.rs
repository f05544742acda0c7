//! Lambda's side of the runtime API, for one cold start of the real `bootstrap`.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use feiqian::dev::Server;
use feiqian_shared::world::{Outgoing, Transport};
use http::{Request, Response};
use serde_json::{Value, json};
use tokio::process::Command;
use tokio::sync::mpsc;

use crate::harness::{Interceptor, MAX_WAIT, Rule, System, Traffic, executable};

pub(super) const REQUEST_ID: &str = "8476a536-e9f4-11e8-9739-2dfe598c3fcd";
/// Separates a streamed response's status and headers from its body.
const PRELUDE_END: &str = "\0\0\0\0\0\0\0\0";

pub(super) struct Invoked {
    /// What the function posted to `response`, or to `error`.
    posted: Request<Bytes>,
    pub logs: String,
    pub aws_calls: Traffic,
}

impl Invoked {
    pub(super) fn has_failed(&self) -> bool {
        self.posted.uri().path().ends_with("/error")
    }

    pub(super) fn is_streamed(&self) -> bool {
        let mode = self.posted.headers().get("lambda-runtime-function-response-mode");
        mode.is_some_and(|mode| mode == "streaming")
    }

    pub(super) fn log_lines(&self) -> Vec<Value> {
        self.logs.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// A streamed result is put in the form of a buffered one.
    pub(super) fn result(&self) -> Value {
        let text = str::from_utf8(self.posted.body()).unwrap();
        let Some((prelude, body)) = text.split_once(PRELUDE_END) else {
            return serde_json::from_str(text).unwrap();
        };
        let mut result: Value = serde_json::from_str(prelude).unwrap();
        result["body"] = body.into();
        result
    }
}

/// Serves the runtime API, proxies DynamoDB and SQS to record their calls, and fakes Secrets
/// Manager.
struct Lambda {
    event: Mutex<Option<String>>,
    posted: mpsc::UnboundedSender<Request<Bytes>>,
    variables: BTreeMap<String, String>,
    interceptor: Interceptor,
}

impl Lambda {
    async fn answer(&self, mut request: Request<Bytes>) -> Option<Response<Bytes>> {
        let target = request.headers().get("x-amz-target").map(|it| it.to_str().unwrap());
        let endpoint = match target {
            None => return Some(self.runtime_api(request).await),
            Some("secretsmanager.GetSecretValue") => {
                let secret = json!({ "SecretString": self.variables["FEIQIAN_MASTER_KEY"] });
                return Some(Response::new(secret.to_string().into()));
            }
            Some(target) if target.starts_with("AmazonSQS") => "AWS_ENDPOINT_URL_SQS",
            Some(_) => "AWS_ENDPOINT_URL_DYNAMODB",
        };
        *request.uri_mut() = self.variables[endpoint].parse().unwrap();
        self.interceptor.send(Outgoing::new(request, MAX_WAIT), usize::MAX).await.ok()
    }

    async fn runtime_api(&self, request: Request<Bytes>) -> Response<Bytes> {
        if !request.uri().path().ends_with("/invocation/next") {
            self.posted.send(request).unwrap();
            return Response::builder().status(202).body(Bytes::new()).unwrap();
        }
        let Some(event) = self.event.lock().unwrap().take() else {
            return std::future::pending().await;
        };
        let deadline = std::time::UNIX_EPOCH.elapsed().unwrap() + Duration::from_mins(1);
        Response::builder()
            .header("lambda-runtime-aws-request-id", REQUEST_ID)
            .header("lambda-runtime-deadline-ms", deadline.as_millis().to_string())
            .body(event.into())
            .unwrap()
    }
}

pub(super) async fn invoke(system: &System, function: &str, event: String) -> Invoked {
    invoke_under(system, function, event, Conditions::default()).await
}

/// What is unusual about an invocation.
#[derive(Default)]
pub(super) struct Conditions {
    /// For its calls to DynamoDB and SQS.
    pub faults: Vec<Rule>,
    pub variables: Vec<(&'static str, String)>,
}

pub(super) async fn invoke_under(
    system: &System,
    function: &str,
    event: String,
    conditions: Conditions,
) -> Invoked {
    let server = Server::bind(0).await.unwrap();
    let (url, variables) = (server.url(), system.variables());
    let child = Command::new(executable("bootstrap"))
        .env_clear()
        .envs(&variables)
        .envs(
            ["DYNAMODB", "SQS", "SECRETS_MANAGER"]
                .map(|it| (format!("AWS_ENDPOINT_URL_{it}"), &url)),
        )
        .env_remove("FEIQIAN_MASTER_KEY")
        .envs([
            ("FEIQIAN_MASTER_KEY_SECRET", "master-key"),
            ("FEIQIAN_STACK", "test"),
            ("_HANDLER", function),
            ("AWS_LAMBDA_RUNTIME_API", url.trim_start_matches("http://")),
            ("AWS_LAMBDA_FUNCTION_NAME", function),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256"),
            ("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST"),
        ])
        .envs(conditions.variables)
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn();
    let mut child = child.unwrap();

    let (posted, mut results) = mpsc::unbounded_channel();
    let lambda = Arc::new(Lambda {
        event: Some(event).into(),
        posted,
        variables,
        interceptor: Interceptor::default(),
    });
    conditions.faults.into_iter().for_each(|rule| lambda.interceptor.add(rule));
    let served = lambda.clone();
    let serving = server.serve(move |request, _| {
        let lambda = served.clone();
        async move { lambda.answer(request).await }
    });
    let posted = tokio::select! {
        posted = tokio::time::timeout(MAX_WAIT, results.recv()) => posted.unwrap().unwrap(),
        status = child.wait() => panic!("{function} ended with {status:?}"),
        () = serving => unreachable!("it serves until dropped"),
    };
    child.start_kill().unwrap();
    let logs = String::from_utf8(child.wait_with_output().await.unwrap().stdout).unwrap();
    Invoked { posted, logs, aws_calls: lambda.interceptor.take() }
}
