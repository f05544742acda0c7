//! Requests to merchants' servers.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use url::Url;

pub(crate) const FORM: &str = "application/x-www-form-urlencoded; charset=utf-8";

/// Builds a POST request. An error says why the URL or a header is invalid.
pub(crate) fn post(
    url: &str,
    content_type: &str,
    headers: &[(&str, &str)],
    body: String,
) -> Result<http::Request<Bytes>, String> {
    // Parsing escapes what a request line cannot hold, such as a space.
    let url = Url::parse(url).map_err(|error| error.to_string())?;
    let request = http::Request::post(url.as_str()).header(CONTENT_TYPE, content_type);
    let request = headers.iter().fold(request, |request, (name, it)| request.header(*name, *it));
    request.body(body.into()).map_err(|error| error.to_string())
}
