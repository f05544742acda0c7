//! Converts HTTP requests to API Gateway's proxy events, and functions' results to HTTP responses.
//!
//! The events are plain JSON rather than `lambda_http`'s types, so that the functions parse the
//! fields and nulls that AWS sends and not that crate's own output.

use std::collections::BTreeMap;
use std::net::IpAddr;

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use feiqian_shared::time::Timestamp;
use http::header::{CONTENT_TYPE, HOST, SET_COOKIE};
use http::{Request, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::dev::events::ACCOUNT_ID;

const API_ID: &str = "feiqian";
/// A REST API always has a named stage.
const REST_STAGE: &str = "dev";

type Lists = BTreeMap<String, Vec<String>>;

/// A request that has been matched to a route.
pub(super) struct Call<'a> {
    pub(super) request: &'a Request<Bytes>,
    pub(super) route_path: &'a str,
    pub(super) path_parameters: BTreeMap<&'a str, String>,
    pub(super) source: IpAddr,
    pub(super) request_id: String,
    pub(super) now: Timestamp,
}

impl Call<'_> {
    /// Payload 2.0.
    pub(super) fn http_api_event(&self) -> Value {
        let (method, uri) = (self.request.method().as_str(), self.request.uri());
        let route_key = format!("{method} {}", self.route_path);
        let mut headers = self.headers();
        let cookies = headers.remove("cookie").map(|lines| {
            lines.iter().flat_map(|line| line.split("; ")).map(str::to_owned).collect::<Vec<_>>()
        });
        let headers = flatten(&headers, |values| values.join(","));
        let (body, is_base64) = self.body(self.has_text_type());
        let mut event = json!({
            "version": "2.0",
            "routeKey": route_key,
            "rawPath": uri.path(),
            "rawQueryString": uri.query().unwrap_or_default(),
            "cookies": cookies,
            "headers": headers,
            "queryStringParameters": unless_empty(flatten(&self.query(), |values| values.join(","))),
            "pathParameters": unless_empty(self.path_parameters.clone()),
            "requestContext": {
                "accountId": ACCOUNT_ID,
                "apiId": API_ID,
                "domainName": self.host(),
                "http": {
                    "method": method,
                    "path": uri.path(),
                    "protocol": "HTTP/1.1",
                    "sourceIp": self.source,
                    "userAgent": headers.get("user-agent"),
                },
                "requestId": self.request_id,
                "routeKey": route_key,
                "stage": "$default",
                "timeEpoch": self.now.millis(),
            },
            "body": body,
            "isBase64Encoded": is_base64,
        });
        // Payload 2.0 omits the fields that payload 1.0 sends as null.
        if let Some(fields) = event.as_object_mut() {
            fields.retain(|_, value| !value.is_null());
        }
        event
    }

    /// Payload 1.0.
    pub(super) fn rest_api_event(&self) -> Value {
        let (method, path) = (self.request.method().as_str(), self.request.uri().path());
        let last = |values: &[String]| values.last().cloned().unwrap_or_default();
        let (headers, query) = (self.headers(), self.query());
        let (body, is_base64) = self.body(true);
        json!({
            "resource": self.route_path,
            "path": path,
            "httpMethod": method,
            "headers": flatten(&headers, last),
            "multiValueHeaders": headers,
            "queryStringParameters": unless_empty(flatten(&query, last)),
            "multiValueQueryStringParameters": unless_empty(query.clone()),
            "pathParameters": unless_empty(self.path_parameters.clone()),
            "stageVariables": null,
            "requestContext": {
                "accountId": ACCOUNT_ID,
                "apiId": API_ID,
                "domainName": self.host(),
                "httpMethod": method,
                "identity": { "sourceIp": self.source },
                "path": format!("/{REST_STAGE}{path}"),
                "protocol": "HTTP/1.1",
                "requestId": self.request_id,
                "requestTimeEpoch": self.now.millis(),
                "resourcePath": self.route_path,
                "stage": REST_STAGE,
            },
            "body": body,
            "isBase64Encoded": is_base64,
        })
    }

    fn headers(&self) -> Lists {
        let sent = self.request.headers().iter();
        let mut headers = group(sent.map(|(name, value)| {
            (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned())
        }));
        headers.entry("x-forwarded-for".into()).or_default().push(self.source.to_string());
        headers.insert("x-forwarded-proto".into(), vec!["http".into()]);
        headers
    }

    /// A `Host` header that is not ASCII counts as absent.
    fn host(&self) -> Option<&str> {
        self.request.headers().get(HOST)?.to_str().ok()
    }

    fn query(&self) -> Lists {
        let query = self.request.uri().query().unwrap_or_default();
        group(form_urlencoded::parse(query.as_bytes()).into_owned())
    }

    /// A content type that is missing or not ASCII means a binary body.
    fn has_text_type(&self) -> bool {
        let content_type = self.request.headers().get(CONTENT_TYPE);
        let content_type = content_type.and_then(|value| value.to_str().ok()).unwrap_or_default();
        ["text/", "application/json", "application/xml", "application/javascript"]
            .iter()
            .any(|prefix| content_type.starts_with(prefix))
    }

    /// The body, and whether it is in base64.
    fn body(&self, may_be_text: bool) -> (Option<String>, bool) {
        match str::from_utf8(self.request.body()) {
            Ok("") => (None, false),
            Ok(text) if may_be_text => (Some(text.to_owned()), false),
            _ => (Some(BASE64_STANDARD.encode(self.request.body())), true),
        }
    }
}

fn group(pairs: impl Iterator<Item = (String, String)>) -> Lists {
    let mut lists = Lists::new();
    for (name, value) in pairs {
        lists.entry(name).or_default().push(value);
    }
    lists
}

fn flatten(lists: &Lists, to_one: impl Fn(&[String]) -> String) -> BTreeMap<String, String> {
    lists.iter().map(|(name, values)| (name.clone(), to_one(values))).collect()
}

fn unless_empty<K, V>(map: BTreeMap<K, V>) -> Option<BTreeMap<K, V>> {
    (!map.is_empty()).then_some(map)
}

/// A function's result, in either payload format.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct ProxyResponse {
    status_code: u16,
    headers: BTreeMap<String, String>,
    multi_value_headers: Lists,
    cookies: Vec<String>,
    body: Option<String>,
    is_base64_encoded: bool,
}

/// Fails if the function's result is not a proxy response.
pub(super) fn response(answer: Value) -> Result<Response<Bytes>> {
    let answer = ProxyResponse::deserialize(answer)?;
    let mut headers = group(answer.headers.into_iter());
    headers.extend(answer.multi_value_headers);
    headers.entry(SET_COOKIE.to_string()).or_default().extend(answer.cookies);
    let mut response = Response::builder().status(answer.status_code);
    for (name, values) in &headers {
        response = values.iter().fold(response, |response, value| response.header(name, value));
    }
    let body = answer.body.unwrap_or_default();
    let body = if answer.is_base64_encoded { BASE64_STANDARD.decode(body)? } else { body.into() };
    Ok(response.body(body.into())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The request's event in payload 2.0 and in 1.0.
    fn events(uri: &str, content_type: &str, body: &'static [u8]) -> (Value, Value) {
        let request = Request::post(uri).header(CONTENT_TYPE, content_type);
        let call = Call {
            request: &request.header("x-forwarded-for", "10.0.0.1").body(body.into()).unwrap(),
            route_path: "/pay",
            path_parameters: BTreeMap::new(),
            source: [127, 0, 0, 1].into(),
            request_id: "1".into(),
            now: Timestamp::default(),
        };
        (call.http_api_event(), call.rest_api_event())
    }

    #[test]
    fn forms_and_bytes_that_are_not_utf8_travel_in_base64() {
        let check = |content_type, body, http_api: (&str, bool), rest_api: (&str, bool)| {
            let (new, old) = events("/pay", content_type, body);
            assert_eq!(json!([new["body"], new["isBase64Encoded"]]), json!(http_api));
            assert_eq!(json!([old["body"], old["isBase64Encoded"]]), json!(rest_api));
        };
        check("application/json", b"{}", ("{}", false), ("{}", false));
        check("application/x-www-form-urlencoded", b"a=1", ("YT0x", true), ("a=1", false));
        check("application/json", b"\xd6\xd0", ("1tA=", true), ("1tA=", true));
    }

    #[test]
    fn only_the_newer_payload_keeps_the_query_as_sent() {
        let (new, old) = events("/pay?a=1+2&a=%2B", "text/plain", b"");
        assert_eq!(new["rawQueryString"], "a=1+2&a=%2B");
        assert_eq!(new["queryStringParameters"], json!({ "a": "1 2,+" }));
        assert_eq!(old["multiValueQueryStringParameters"], json!({ "a": ["1 2", "+"] }));
    }

    #[test]
    fn a_header_cannot_change_the_source_address() {
        let (new, old) = events("/pay", "text/plain", b"");
        assert_eq!(new["requestContext"]["http"]["sourceIp"], "127.0.0.1");
        assert_eq!(old["requestContext"]["identity"]["sourceIp"], "127.0.0.1");
    }

    #[test]
    fn an_answer_gives_its_status_headers_and_decoded_body() {
        let answer = json!({
            "statusCode": 302,
            "headers": { "location": "/a" },
            "multiValueHeaders": { "location": ["/a"] },
            "body": "1tA=",
            "isBase64Encoded": true,
        });
        let redirect = response(answer).unwrap();
        assert_eq!(redirect.status(), 302);
        assert_eq!(redirect.headers().get_all("location").iter().collect::<Vec<_>>(), ["/a"]);
        assert_eq!(redirect.body().as_ref(), b"\xd6\xd0");
        assert!(response(json!({ "body": "no status" })).is_err());
    }
}
