//! API Gateway's events and results, in payload versions 1.0 and 2.0.
//!
//! `lambda_http`'s own conversion builds a URI and panics on a character that is illegal there, so
//! only its event types are used.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use feiqian_shared::form;
use lambda_http::aws_lambda_events::apigw::{ApiGatewayProxyRequest, ApiGatewayV2httpRequest};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Request, Response};

#[derive(Deserialize)]
struct Versioned {
    version: Option<String>,
}

pub(crate) fn request(event: &str) -> Result<Request, serde_json::Error> {
    match serde_json::from_str::<Versioned>(event)?.version.as_deref() {
        Some("2.0") => serde_json::from_str(event).map(from_http_api),
        _ => serde_json::from_str(event).map(from_rest_api),
    }
}

fn from_http_api(event: ApiGatewayV2httpRequest) -> Request {
    let context = event.request_context.http;
    Request {
        method: context.method,
        merchant: Default::default(),
        path: event.raw_path.unwrap_or_default(),
        headers: event.headers,
        source: context.source_ip.and_then(|address| address.parse().ok()),
        path_parameters: event.path_parameters.into_iter().collect(),
        // The event's own map splits values at commas.
        query: event.raw_query_string.unwrap_or_default(),
        body: body(event.body, event.is_base64_encoded),
    }
}

fn from_rest_api(event: ApiGatewayProxyRequest) -> Request {
    let query = if event.multi_value_query_string_parameters.is_empty() {
        event.query_string_parameters
    } else {
        event.multi_value_query_string_parameters
    };
    let mut headers = event.multi_value_headers;
    headers.extend(event.headers);
    Request {
        method: event.http_method,
        merchant: Default::default(),
        path: event.path.unwrap_or_default(),
        headers,
        source: event.request_context.identity.source_ip.and_then(|address| address.parse().ok()),
        path_parameters: event.path_parameters.into_iter().collect(),
        query: form::encode(query.iter()),
        body: body(event.body, event.is_base64_encoded),
    }
}

fn body(text: Option<String>, is_base64: bool) -> Option<Bytes> {
    let text = text.unwrap_or_default();
    if is_base64 { BASE64_STANDARD.decode(text).ok().map(Bytes::from) } else { Some(text.into()) }
}

/// A proxy result with only the members that both payload versions share.
pub(crate) fn result(response: Response) -> Value {
    let headers: Map<String, Value> = response
        .headers()
        .iter()
        .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()))
        .collect();
    let (body, is_base64) = match std::str::from_utf8(response.body()) {
        Ok(text) => (text.to_owned(), false),
        Err(_) => (BASE64_STANDARD.encode(response.body()), true),
    };
    json!({
        "statusCode": response.status().as_u16(),
        "headers": headers,
        "body": body,
        "isBase64Encoded": is_base64,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_reads_the_same_from_either_gateway() {
        let http_api = json!({
            "version": "2.0",
            "rawPath": "/",
            "rawQueryString": "a=x%2By&b=x+y&c=%22q%22&d=1,2&e=\"{|} 中",
            "requestContext": {"http": {"method": "GET"}, "timeEpoch": 0},
        });
        let rest_api = json!({
            "httpMethod": "GET",
            "multiValueQueryStringParameters":
                {"a": ["x+y"], "b": ["x y"], "c": ["\"q\""], "d": ["1,2"], "e": ["\"{|} 中"]},
            "requestContext": {"httpMethod": "GET", "requestTimeEpoch": 0},
        });
        for event in [http_api, rest_api] {
            let fields = request(&event.to_string()).unwrap().fields().unwrap();
            let values = ["a", "b", "c", "d", "e"].map(|name| fields.raw(name).unwrap());
            assert_eq!(values, ["x+y", "x y", "\"q\"", "1,2", "\"{|} 中"]);
        }
    }
}
