//! Requests to the gateway and to the sandbox's controls.

use std::fmt;
use std::net::IpAddr;

use bytes::Bytes;
use feiqian::dev::api_gateway;
use feiqian_shared::Gateway;
use feiqian_shared::time::Timestamp;
use futures_util::future::BoxFuture;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, Method};
use serde::Serialize;
use serde_json::{Value, json};

/// An HTTP client for one system, cheap to clone into a spawned task. `System` and `Process` both
/// dereference to it.
#[derive(Clone)]
pub struct Client {
    pub url: String,
    pub sandbox_url: String,
    http: reqwest::Client,
}

impl Client {
    pub(super) fn new(url: &str, sandbox_url: &str) -> Client {
        let http = reqwest::Client::builder()
            // Reading the system's certificates is slow, and nothing here uses TLS.
            .tls_certs_only([])
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy();
        Client { url: url.into(), sandbox_url: sandbox_url.into(), http: http.build().unwrap() }
    }

    /// `target` is a path on the gateway, or a whole URL.
    pub fn request(&self, method: Method, target: &str) -> Call {
        let base = if target.starts_with('/') { &self.url } else { "" };
        Call(self.http.request(method, format!("{base}{target}")))
    }

    pub fn get(&self, target: &str) -> Call {
        self.request(Method::GET, target)
    }

    pub fn post(&self, target: &str) -> Call {
        self.request(Method::POST, target)
    }

    /// `POST /control/{name}`, whatever its status.
    pub async fn control(&self, name: &str, body: Value) -> Reply {
        self.post(&format!("{}/control/{name}", self.sandbox_url)).json(&body).await
    }

    /// `GET /control/{name}`, which must succeed.
    pub async fn inspect(&self, name: &str) -> Value {
        self.get(&format!("{}/control/{name}", self.sandbox_url)).await.ok()
    }

    /// Pays as a payer would, delivers the callback and returns the trade.
    pub async fn pay(&self, handle: impl Serialize) -> Value {
        self.pay_with(handle, json!({})).await
    }

    /// As [`Client::pay`], with more fields of `/control/pay`, such as `{"callbacks": 0}`.
    pub async fn pay_with(&self, handle: impl Serialize, mut fields: Value) -> Value {
        fields["handle"] = json!(handle);
        self.control("pay", fields).await.ok()
    }

    /// Advances the clock and waits for all the work that comes due. 0 waits for what is due now.
    pub async fn advance(&self, secs: u64) -> Timestamp {
        let answer = self.control("clock", json!({ "advance_seconds": secs })).await.ok();
        Timestamp::from_secs(answer["now"].as_i64().unwrap())
    }

    /// Injects `fault` into the channel's next `times` calls of `operation`.
    pub async fn fault(&self, channel: &str, operation: &str, fault: &str, times: u32) {
        let body =
            json!({ "channel": channel, "operation": operation, "fault": fault, "times": times });
        self.control("faults", body).await.ok();
    }

    /// The trades as the sandbox's channels have recorded them.
    pub async fn trades(&self) -> Vec<Value> {
        serde_json::from_value(self.inspect("trades").await).unwrap()
    }
}

/// A request being built. Await it to send it.
#[must_use]
pub struct Call(reqwest::RequestBuilder);

impl Call {
    /// Adds an API key or an operator token.
    pub fn bearer(self, token: &str) -> Call {
        Call(self.0.bearer_auth(token))
    }

    pub fn header(self, name: &str, value: &str) -> Call {
        Call(self.0.header(name, value))
    }

    pub fn query(self, pairs: &(impl Serialize + ?Sized)) -> Call {
        Call(self.0.query(pairs))
    }

    pub fn json(self, body: &Value) -> Call {
        Call(self.0.json(body))
    }

    pub fn form(self, pairs: &(impl Serialize + ?Sized)) -> Call {
        Call(self.0.form(pairs))
    }

    pub fn body(self, content_type: &str, bytes: impl Into<Bytes>) -> Call {
        Call(self.0.header(CONTENT_TYPE, content_type).body(bytes.into()))
    }

    /// Sends the request, for a test in which the connection may fail.
    pub async fn try_send(self) -> reqwest::Result<Reply> {
        let response = self.0.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Ok(Reply { status, headers, body: response.bytes().await? })
    }

    /// Hands the request to the API gateway as if it had come from `source`.
    pub async fn send_from(self, gateway: &Gateway, source: &str) -> Reply {
        let request = http::Request::<reqwest::Body>::try_from(self.0.build().unwrap()).unwrap();
        let request = request.map(|body| body.as_bytes().unwrap_or_default().to_vec().into());
        let source: IpAddr = source.parse().unwrap();
        let (head, body) = api_gateway::call(gateway, &request, source).await.into_parts();
        Reply { status: head.status.as_u16(), headers: head.headers, body }
    }
}

impl IntoFuture for Call {
    type Output = Reply;
    type IntoFuture = BoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async { self.try_send().await.unwrap() })
    }
}

#[derive(Clone)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        let Ok(json) = serde_json::from_slice(&self.body) else { panic!("not JSON: {self:?}") };
        json
    }

    /// The JSON of a reply that must have this status.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{self:?}");
        self.json()
    }

    /// The JSON of a reply that must be a 200.
    #[track_caller]
    pub fn ok(&self) -> Value {
        self.expect(200)
    }

    /// A header's value, or "" if the header is missing.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:.2000}", self.status, self.text())
    }
}
