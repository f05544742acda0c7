//! Serves one function through the Lambda runtime API.

use feiqian_shared::{Environment, Gateway};
use futures_util::TryFutureExt;
use lambda_runtime::streaming::{Body, Response as Streamed};
use lambda_runtime::{Error, LambdaEvent, MetadataPrelude, service_fn};
use serde_json::value::RawValue;
use std::cell::Cell;
use tracing::Instrument;

use crate::{ApiGatewayKind, Function, InvokeError, Trigger, logging};

type Event = LambdaEvent<Box<RawValue>>;

pub async fn run() -> Result<(), Error> {
    let name = std::env::var("_HANDLER").unwrap_or_default();
    let function = Function::named(&name).ok_or(format!("no handler is named {name:?}"))?;
    logging::start(function.name, std::env::var("FEIQIAN_STACK").unwrap_or("local".into()));
    let environment = Environment::from_variables(|name| std::env::var(name).ok())?;
    let world = environment.world();
    let gateway = &Gateway::new(environment, world);

    let instance = &Instance { function, gateway, is_new: Cell::new(true) };
    match &function.trigger {
        Trigger::Http(endpoint) if endpoint.api_gateway == ApiGatewayKind::RestStreamed => {
            let stream = |event: Event| async move {
                let response = endpoint.handle(gateway, event.payload.get());
                let (head, body) = logged(&event, instance.serve(response)).await?.into_parts();
                let metadata_prelude = MetadataPrelude {
                    status_code: head.status,
                    headers: head.headers,
                    cookies: Vec::new(),
                };
                Ok::<_, Error>(Streamed { metadata_prelude, stream: Body::from(body) })
            };
            lambda_runtime::run(service_fn(stream)).await
        }
        Trigger::Schedule => {
            let dispatch = |event: Event| async move {
                let run = function.invoke(gateway, event.payload.get());
                // Lambda's count of invocations includes those that fail, panic or time out.
                let beat = |_: &_| tracing::info!(metric = "DispatcherRuns", "dispatched");
                logged(&event, run.inspect_ok(beat)).await
            };
            lambda_runtime::run(service_fn(dispatch)).await
        }
        _ => {
            let invoke = |event: Event| async move {
                logged(&event, instance.serve(function.invoke(gateway, event.payload.get()))).await
            };
            lambda_runtime::run(service_fn(invoke)).await
        }
    }
}

/// The process that Lambda has started for a function.
struct Instance<'a> {
    function: &'a Function,
    gateway: &'a Gateway,
    is_new: Cell<bool>,
}

impl Instance<'_> {
    /// Warming up waits for the first invocation, because Lambda may freeze a process before that.
    async fn serve<T>(&self, invocation: impl Future<Output = T>) -> T {
        if self.is_new.replace(false) {
            Box::pin(self.function.warming_up(self.gateway, invocation)).await
        } else {
            invocation.await
        }
    }
}

/// Puts Lambda's request id on every line that `work` logs.
async fn logged<T>(
    event: &Event,
    work: impl Future<Output = Result<T, InvokeError>>,
) -> Result<T, Error> {
    let span = logging::invocation(&event.context.request_id);
    work.instrument(span.clone()).await.map_err(|error| {
        tracing::error!(parent: &span, metric = "ServerErrors", %error, "the function failed");
        error.into()
    })
}
