//! Calls CloudFormation's DescribeStacks by hand, because the CloudFormation SDK would add minutes
//! to the build for this one call.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, bail};
use aws_credential_types::Credentials;
use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings, sign};
use aws_sigv4::sign::v4::SigningParams;
use bytes::Bytes;
use feiqian_shared::form;
use feiqian_shared::world::Outgoing;
use http::Request;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;

use super::{Account, variable};

const TIMEOUT: Duration = Duration::from_secs(20);
const MAX_ANSWER_BYTES: usize = 1 << 20;
const CONTENT_TYPE: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

pub(crate) struct Stack {
    pub(crate) parameters: BTreeMap<String, String>,
    pub(super) outputs: BTreeMap<String, String>,
}

impl Account {
    /// `None` only if CloudFormation says that there is no such stack.
    pub(crate) async fn stack(&self, name: &str) -> Result<Option<Stack>> {
        let described = describe(self, name).await;
        described.with_context(|| format!("cannot read the stack {name} in {}", self.region))
    }
}

async fn describe(account: &Account, stack: &str) -> Result<Option<Stack>> {
    let Account { region, credentials, transport, .. } = account;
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
        let message = text(&xml, "Message").unwrap_or_default();
        if message == format!("Stack with id {stack} does not exist") {
            return Ok(None);
        }
        bail!("CloudFormation answered {}: {message}", answer.status());
    }
    // Taken for a stack without parameters, a stray page would let stale ones be deployed.
    let described =
        contents(&xml, "Stacks")?.pop().context("the answer is not CloudFormation's")?;
    Ok(Some(Stack {
        parameters: pairs(&described, "Parameter")?,
        outputs: pairs(&described, "Output")?,
    }))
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

/// A list such as `Outputs`, whose members hold an `OutputKey` and an `OutputValue`.
fn pairs(xml: &str, kind: &str) -> Result<BTreeMap<String, String>> {
    let (key, value) = (format!("{kind}Key"), format!("{kind}Value"));
    let members = contents(&contents(xml, &format!("{kind}s"))?.concat(), "member")?;
    members.iter().map(|member| Ok((text(member, &key)?, text(member, &value)?))).collect()
}

/// An element's text, which is empty if the element is missing or written as `<name/>`.
fn text(xml: &str, name: &str) -> Result<String> {
    Ok(unescape(&contents(xml, name)?.concat())?.into_owned())
}

/// The XML within each element of this name, in order.
fn contents(xml: &str, name: &str) -> Result<Vec<String>> {
    let (mut reader, mut contents) = (Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event()? {
            Event::Start(element) if element.name().as_ref() == name => {
                contents.push(reader.read_text(element.name())?.to_string());
            }
            Event::Eof => return Ok(contents),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_value_does_not_take_its_neighbours() {
        let xml = "<Parameters>
            <member><ParameterKey>A</ParameterKey><ParameterValue/></member>
            <member><ParameterValue>b&amp;c</ParameterValue><ParameterKey>B</ParameterKey></member>
        </Parameters>";
        let expected = [("A", ""), ("B", "b&c")].map(|(key, value)| (key.into(), value.into()));
        assert_eq!(pairs(xml, "Parameter").unwrap(), expected.into());
    }

    #[test]
    fn china_has_its_own_domain() {
        assert_eq!(endpoint("cn-north-1"), "https://cloudformation.cn-north-1.amazonaws.com.cn/");
        assert_eq!(endpoint("ap-east-1"), "https://cloudformation.ap-east-1.amazonaws.com/");
    }
}
