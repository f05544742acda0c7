//! The RSA signatures of WeChat Pay v3: on requests, replies and callbacks.

use std::collections::BTreeMap;
use std::sync::Arc;

use http::{HeaderMap, StatusCode};

use super::failure::Failure;
use crate::beijing::SECOND_MS;
use crate::books::Channel;
use crate::books::accounts::Account;
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::fields::Invalid;
use crate::wire::{self, Request};

const SCHEME: &str = "WECHATPAY2-SHA256-RSA2048";
const MAX_SKEW_SECS: u64 = 300;

/// The message to sign: each part followed by a newline, the last part included.
pub(crate) fn lines(text: &[&str], last: &[u8]) -> Vec<u8> {
    [text.join("\n").as_bytes(), b"\n", last, b"\n"].concat()
}

pub(super) fn authenticate(
    context: &Context,
    request: &Request,
) -> Result<(Arc<Account>, SigningMode), Failure> {
    let refuse = |message: &str| Failure::new(StatusCode::UNAUTHORIZED, "SIGN_ERROR", message);
    let pairs = authorization(request).ok_or_else(|| refuse("Authorization不合法"))?;
    let pair = |name: &str| {
        pairs.get(name).copied().ok_or_else(|| refuse(&format!("Authorization缺少{name}")))
    };
    let account = context.books.account_with(|account| &account.mch_id, pair("mchid")?);
    let account = account.ok_or_else(|| refuse("商户号不存在"))?;
    if pair("serial_no")? != context.keys.stored.merchant_certificate.wechat_serial {
        return Err(refuse("商户证书序列号有误"));
    }
    let timestamp = pair("timestamp")?;
    let skew_secs = timestamp.parse().map(|secs: i64| secs.abs_diff(context.now_ms / SECOND_MS));
    if !skew_secs.is_ok_and(|secs| secs <= MAX_SKEW_SECS) {
        return Err(refuse("Authorization中的timestamp与服务器时间相差超过5分钟"));
    }
    let target = request.uri().path_and_query().map_or("", |target| target.as_str());
    let head = [request.method().as_str(), target, timestamp, pair("nonce_str")?];
    if !context.keys.merchant.accepts(&lines(&head, request.body()), pair("signature")?) {
        return Err(refuse("签名错误，验签失败"));
    }
    let mode = match wire::header(request, "wechatpay-serial") {
        serial if serial == account.public_key_id => SigningMode::PublicKey,
        serial if serial.starts_with("PUB_KEY_ID_") => {
            return Err(Invalid::new("Wechatpay-Serial", "is not this merchant's key id").into());
        }
        _ if context.books.faults.public_key_only.contains(&account.name) => SigningMode::PublicKey,
        _ => SigningMode::Certificate,
    };
    Ok((account, mode))
}

fn authorization(request: &Request) -> Option<BTreeMap<&str, &str>> {
    let pairs = wire::header(request, "authorization").strip_prefix(SCHEME)?.strip_prefix(' ')?;
    pairs
        .split(',')
        .map(|pair| {
            let (name, quoted) = pair.trim().split_once('=')?;
            Some((name, quoted.strip_prefix('"')?.strip_suffix('"')?))
        })
        .collect()
}

/// The headers that sign a reply or a callback. With `probe` the signature is deliberately bad,
/// like those that WeChat sends to test whether a merchant verifies.
pub(super) fn headers(
    context: &Context,
    account: &Account,
    mode: SigningMode,
    body: &[u8],
    probe: bool,
) -> HeaderMap {
    let certificate = context.certificate(Channel::Wechat, mode);
    let serial = certificate.as_ref().map_or(&account.public_key_id, |it| &it.wechat_serial);
    let timestamp = (context.now_ms / SECOND_MS).to_string();
    let nonce = context.random_hex::<16>();
    let signer = context.keys.signer(certificate.as_ref());
    let signature = signer.sign(&lines(&[&timestamp, &nonce], body));
    let prefix = if probe { "WECHATPAY/SIGNTEST/" } else { "" };
    let mut headers = HeaderMap::new();
    wire::set_header(&mut headers, "wechatpay-timestamp", &timestamp);
    wire::set_header(&mut headers, "wechatpay-nonce", &nonce);
    wire::set_header(&mut headers, "wechatpay-serial", serial);
    wire::set_header(&mut headers, "wechatpay-signature", &format!("{prefix}{signature}"));
    wire::set_header(&mut headers, "wechatpay-signature-type", SCHEME);
    headers
}
