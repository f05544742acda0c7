//! `alipay.open.app.alipaycert.download`

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::call::{Call, Outcome};
use super::failure::Failure;
use crate::books::Channel;
use crate::context::Context;
use crate::wire::fields::Max;

pub(super) const METHOD: &str = "alipay.open.app.alipaycert.download";

pub(super) fn download(context: &mut Context, call: &Call) -> Outcome {
    let sn = call.fields().text("alipay_cert_sn", Max::Bytes(64))?;
    let issued = context.keys.stored.channel_certificates.iter();
    let mut issued = issued.take(context.books.rotations(Channel::Alipay) + 1);
    let certificate = issued.find(|certificate| certificate.alipay_sn == sn);
    let certificate =
        certificate.ok_or_else(|| Failure::business("CERT_NOT_EXIST", "证书不存在"))?;
    Ok(json!({ "alipay_cert_content": BASE64_STANDARD.encode(&certificate.pem) }))
}
