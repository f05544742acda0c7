//! Calls CloudFormation's DescribeStacks by hand, because the CloudFormation SDK would add minutes
//! to the build for this one call.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use anyhow::{Result, bail};
use aws_credential_types::Credentials;
use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings, sign};
use aws_sigv4::sign::v4::SigningParams;
use bytes::Bytes;
use feiqian_shared::form;
use feiqian_shared::world::{Outgoing, Transport};
use http::Request;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;

use super::variable;

const TIMEOUT: Duration = Duration::from_secs(20);
const MAX_ANSWER_BYTES: usize = 1 << 20;
const CONTENT_TYPE: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

pub(super) async fn outputs(
    transport: &dyn Transport,
    region: &str,
    credentials: &Credentials,
    stack: &str,
) -> Result<BTreeMap<String, String>> {
    let url = variable("AWS_ENDPOINT_URL_CLOUDFORMATION")
        .or_else(|| variable("AWS_ENDPOINT_URL"))
        .unwrap_or_else(|| endpoint(region));
    let body = form::encode([
        ("Action", "DescribeStacks"),
        ("Version", "2010-05-15"),
        ("StackName", stack),
    ]);
    let request = signed(&url, body, region, credentials)?;
    let answer = transport.send(Outgoing::new(request, TIMEOUT), MAX_ANSWER_BYTES).await?;
    let xml = String::from_utf8_lossy(answer.body());
    if !answer.status().is_success() {
        // A proxy's error page may not be XML. The status is reported either way.
        let message = texts(&xml, "Message").unwrap_or_default().concat();
        bail!("CloudFormation answered {}: {message}", answer.status());
    }
    Ok(texts(&xml, "OutputKey")?.into_iter().zip(texts(&xml, "OutputValue")?).collect())
}

fn endpoint(region: &str) -> String {
    let suffix = if region.starts_with("cn-") { ".cn" } else { "" };
    format!("https://cloudformation.{region}.amazonaws.com{suffix}/")
}

fn signed(
    url: &str,
    body: String,
    region: &str,
    credentials: &Credentials,
) -> Result<Request<Bytes>> {
    let identity = credentials.clone().into();
    let parameters = SigningParams::builder()
        .identity(&identity)
        .region(region)
        .name("cloudformation")
        .time(SystemTime::now())
        .settings(SigningSettings::default())
        .build()?;
    let payload = SignableBody::Bytes(body.as_bytes());
    let signable = SignableRequest::new("POST", url, [CONTENT_TYPE].into_iter(), payload)?;
    let (signature, _) = sign(signable, &parameters.into())?.into_parts();
    let request = (signature.headers().chain([CONTENT_TYPE]))
        .fold(Request::post(url), |request, (name, value)| request.header(name, value));
    Ok(request.body(body.into())?)
}

/// The text of every element of this name, in order.
fn texts(xml: &str, name: &str) -> Result<Vec<String>> {
    let (mut reader, mut texts) = (Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event()? {
            Event::Start(element) if element.name().as_ref() == name => {
                texts.push(unescape(&reader.read_text(element.name())?)?.into_owned());
            }
            Event::Eof => return Ok(texts),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn china_has_its_own_domain() {
        assert_eq!(endpoint("cn-north-1"), "https://cloudformation.cn-north-1.amazonaws.com.cn/");
        assert_eq!(endpoint("ap-east-1"), "https://cloudformation.ap-east-1.amazonaws.com/");
    }
}
