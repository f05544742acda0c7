//! Serves one function through the Lambda runtime API.

use feiqian_shared::{Environment, Gateway};
use lambda_runtime::streaming::{Body, Response as Streamed};
use lambda_runtime::{Error, LambdaEvent, MetadataPrelude, service_fn};
use serde_json::value::RawValue;

use crate::{Door, Function, Trigger};

type Event = LambdaEvent<Box<RawValue>>;

pub async fn run() -> Result<(), Error> {
    let name = std::env::var("_HANDLER").unwrap_or_default();
    let function = Function::named(&name).ok_or(format!("no handler is named {name:?}"))?;
    let environment = Environment::from_variables(|name| std::env::var(name).ok())?;
    let world = environment.world();
    let gateway = &Gateway::new(environment, world);

    match &function.trigger {
        Trigger::Http(endpoint) if endpoint.door == Door::RestStreamed => {
            let stream = |event: Event| async move {
                let (head, body) =
                    endpoint.answer(gateway, event.payload.get()).await?.into_parts();
                let metadata_prelude = MetadataPrelude {
                    status_code: head.status,
                    headers: head.headers,
                    cookies: Vec::new(),
                };
                Ok::<_, Error>(Streamed { metadata_prelude, stream: Body::from(body) })
            };
            lambda_runtime::run(service_fn(stream)).await
        }
        _ => {
            let invoke = |event: Event| async move {
                Ok::<_, Error>(function.invoke(gateway, event.payload.get()).await?)
            };
            lambda_runtime::run(service_fn(invoke)).await
        }
    }
}
