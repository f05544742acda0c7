//! Reading HTTP requests and building responses.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use serde_json::{Map, Value, json};
use url::Url;

pub(crate) type Request = http::Request<Bytes>;
pub(crate) type Response = http::Response<Bytes>;

pub(crate) const JSON: &str = "application/json; charset=utf-8";

pub(crate) fn header<'a>(request: &'a Request, name: &str) -> &'a str {
    request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

pub(crate) fn set_header(headers: &mut HeaderMap, name: &'static str, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        headers.insert(name, value);
    }
}

pub(crate) fn raw_query(request: &Request) -> &str {
    request.uri().query().unwrap_or_default()
}

/// A form or a query string as a JSON object of strings, ready for `Fields`.
pub(crate) fn form(encoded: &[u8]) -> Value {
    let pairs = form_urlencoded::parse(encoded);
    Value::Object(pairs.map(|(name, value)| (name.into(), value.into())).collect::<Map<_, _>>())
}

pub(crate) fn query(request: &Request) -> Value {
    form(raw_query(request).as_bytes())
}

/// The string under `name`, or an empty one.
pub(crate) fn text<'a>(object: &'a Value, name: &str) -> &'a str {
    object.get(name).and_then(Value::as_str).unwrap_or_default()
}

/// A launch parameter, whose spelling differs in case and underscores between platforms.
pub(crate) fn launch_parameter<'a>(launch: &'a Value, name: &str) -> Option<&'a Value> {
    let mut parameters = launch.as_object()?.iter();
    parameters.find(|(key, _)| key.replace('_', "").eq_ignore_ascii_case(name)).map(|(_, v)| v)
}

/// Joins JSON objects. Nulls are left out, as the channels leave out absent fields.
pub(crate) fn merge<const N: usize>(objects: [Value; N]) -> Value {
    let fields = objects.into_iter().flat_map(|object| match object {
        Value::Object(fields) => fields,
        _ => Map::new(),
    });
    Value::Object(fields.filter(|(_, value)| !value.is_null()).collect())
}

pub(crate) fn web_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

pub(crate) fn reply(status: StatusCode, content_type: &str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    set_header(response.headers_mut(), "content-type", content_type);
    response
}

pub(crate) fn json(status: StatusCode, body: &Value) -> Response {
    reply(status, JSON, body.to_string())
}

/// An error of the sandbox's own, as opposed to one in a channel's format.
pub(crate) fn error(status: StatusCode, message: &str) -> Response {
    json(status, &json!({ "error": message }))
}

pub(crate) fn redirect(location: &str) -> Response {
    let mut response = reply(StatusCode::FOUND, "text/plain", "");
    set_header(response.headers_mut(), "location", location);
    response
}

pub(crate) fn post(url: &str, content_type: &str, body: impl Into<Bytes>) -> Option<Request> {
    let request = http::Request::builder().method(Method::POST).uri(web_url(url)?.as_str());
    request.header(header::CONTENT_TYPE, content_type).body(body.into()).ok()
}
