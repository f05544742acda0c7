//! A reply taken apart into the exact bytes that Alipay signed and the signature beside them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use encoding_rs::GB18030;
use serde_json::Value;
use serde_json::value::RawValue;

use super::fields::Fields;

pub(super) struct Envelope {
    /// The response node's exact bytes. Serialising it again would break the signature.
    pub(super) node: Vec<u8>,
    pub(super) fields: Fields,
    pub(super) sign: Option<String>,
    pub(super) certificate_sn: Option<String>,
}

impl Envelope {
    pub(super) fn open(method: &str, body: &[u8]) -> Option<Envelope> {
        // Some replies are GBK although UTF-8 was asked for, and no header can be relied on.
        let utf8 = str::from_utf8(body).ok();
        let outline = utf8.map_or_else(|| Cow::Owned(blank_out_gbk(body)), Cow::Borrowed);
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(&outline).ok()?;
        let node = members.get(&format!("{}_response", method.replace('.', "_")));
        let node = node.or_else(|| members.get("error_response"))?.get();
        let start = node.as_ptr().addr().checked_sub(outline.as_ptr().addr())?;
        let node_bytes = body.get(start..)?.get(..node.len())?;

        let text = match utf8 {
            Some(_) => Cow::Borrowed(node),
            None => GB18030.decode_without_bom_handling(node_bytes).0,
        };
        let member = |name: &str| {
            let value: String = serde_json::from_str(members.get(name)?.get()).ok()?;
            Some(value).filter(|value| !value.is_empty())
        };
        Some(Envelope {
            node: node_bytes.to_vec(),
            fields: scalars(serde_json::from_str(&text).ok()?),
            sign: member("sign"),
            certificate_sn: member("alipay_cert_sn"),
        })
    }
}

/// Replaces GBK characters with `_`, keeping all offsets. The JSON parser needs this because a GBK
/// character's second byte can be `\`.
fn blank_out_gbk(body: &[u8]) -> String {
    let mut follows_lead = false;
    let letters = body.iter().map(|&byte| {
        let is_ascii = byte.is_ascii() && !follows_lead;
        follows_lead = !follows_lead && byte > 0x80;
        if is_ascii { char::from(byte) } else { '_' }
    });
    letters.collect()
}

/// Numbers keep their digits, so that no amount passes through a float.
pub(super) fn scalars(node: BTreeMap<String, &RawValue>) -> Fields {
    let fields =
        node.into_iter().filter_map(|(name, raw)| match serde_json::from_str(raw.get()).ok()? {
            Value::String(text) => Some((name, text)),
            Value::Number(_) => Some((name, raw.get().to_owned())),
            _ => None,
        });
    Fields(fields.collect())
}
