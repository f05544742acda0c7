//! What a row of the table of functions says, and how a function is invoked.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Queue};
use futures_util::future::BoxFuture;
use http::Method;
use serde_json::Value;

use crate::web::cors;
use crate::web::{Request, Response, event};
use crate::{FUNCTIONS, workers};

pub struct Function {
    /// The template's `Handler`.
    pub name: &'static str,
    pub trigger: Trigger,
    /// What it may do besides reading items by key.
    pub needs: &'static [Need],
    pub timeout_secs: u32,
}

pub enum Trigger {
    Http(Endpoint),
    Queue(Queue),
    /// Once a minute.
    Schedule,
}

pub struct Endpoint {
    pub door: Door,
    pub routes: &'static [Route],
    pub auth: Auth,
    pub(crate) caller: Caller,
    pub(crate) handler: Handler,
}

/// Who calls an endpoint, which decides the methods that it answers besides its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caller {
    Server,
    /// A browser that follows a link. Chat apps and scanners try a link with `HEAD` first.
    Payer,
    /// A server, or a page on the merchant's own site, whose browser asks with `OPTIONS` first.
    MerchantSite,
}

pub(crate) type Handler = for<'a> fn(&'a Gateway, &'a Request) -> BoxFuture<'a, Response>;

/// Which API Gateway serves an endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Door {
    Http,
    Rest,
    /// The only way past API Gateway's 30 seconds.
    RestStreamed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    pub method: &'static str,
    /// A segment in braces is a parameter.
    pub path: &'static str,
}

/// What a caller must show. The handler checks it, since each API refuses in its own words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auth {
    /// An API key or a listed source address.
    ApiKey(Api),
    /// That API's own signature.
    Signature(Api),
    /// A shop user's token.
    User,
    UserOrApiKey,
    Operator,
    /// The channel's signature.
    Channel,
    /// An unguessable part of the URL.
    Link,
    Public,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Queries on the table and its indexes.
    Query,
    /// Writes to the table.
    Write,
    /// Messages to the queues.
    Wake,
    /// The master key, which a merchant's settings are sealed under.
    Secrets,
}

#[derive(Debug, thiserror::Error)]
pub enum InvokeError {
    #[error("not an event for this function: {0}")]
    Event(#[from] serde_json::Error),
    #[error(transparent)]
    Failed(#[from] feiqian_shared::Error),
}

impl Function {
    pub fn named(name: &str) -> Option<&'static Function> {
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    /// Takes the event and gives the result, both as Lambda passes them.
    pub async fn invoke(&self, gateway: &Gateway, event: &str) -> Result<Value, InvokeError> {
        match &self.trigger {
            Trigger::Http(endpoint) => Ok(event::result(endpoint.answer(gateway, event).await?)),
            Trigger::Queue(_) => Ok(workers::work(gateway, serde_json::from_str(event)?).await),
            Trigger::Schedule => Ok(workers::dispatch(gateway).await.map(|()| Value::Null)?),
        }
    }
}

impl Endpoint {
    /// [`Endpoint::routes`], and those that browsers try before them.
    pub fn served_routes(&self) -> impl Iterator<Item = Route> {
        let method = match self.caller {
            Caller::Server => None,
            Caller::Payer => Some("HEAD"),
            Caller::MerchantSite => Some("OPTIONS"),
        };
        let paths = self.routes.chunk_by(|left, right| left.path == right.path);
        let implied =
            paths.filter_map(move |same| Some(Route { method: method?, ..*same.first()? }));
        self.routes.iter().copied().chain(implied)
    }

    pub(crate) async fn answer(
        &self,
        gateway: &Gateway,
        event: &str,
    ) -> Result<Response, InvokeError> {
        let request = &event::request(event)?;
        let mut response = match request.method {
            Method::OPTIONS => cors::preflight(request),
            _ => (self.handler)(gateway, request).await,
        };
        if self.caller == Caller::MerchantSite {
            cors::allow(gateway, request, &mut response).await;
        }
        if request.is_head() {
            response.body_mut().clear();
        }
        tracing::info!(status = response.status().as_u16(), "answered");
        Ok(response)
    }
}
