//! Version 2's wire format: flat XML under a keyed digest.

use std::collections::BTreeMap;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use quick_xml::escape::{escape, resolve_predefined_entity};
use quick_xml::events::Event;

use super::account::Account;
use crate::channels::wire::{self, expect_same, unknown};
use crate::model::Outcome;
use crate::signing::{hmac_sha256, keyed_string, md5_hex, same_hex};

/// A request before it is signed.
pub(super) struct Call {
    pub(super) path: &'static str,
    pub(super) fields: Vec<(&'static str, String)>,
}

impl Call {
    pub(super) fn needs_certificate(&self) -> bool {
        self.path.starts_with("/secapi/")
    }

    pub(super) fn sign(
        self,
        account: &Account,
        app_id: &str,
        key: &str,
        nonce: String,
    ) -> Outcome<http::Request<Bytes>> {
        let (mut fields, (app_id, sub_app_id)) = (self.fields, account.apps_for(app_id));
        fields.extend(account.sub_mchid().map(|id| ("sub_mch_id", id.to_owned())));
        fields.extend(sub_app_id.map(|id| ("sub_appid", id.to_owned())));
        fields.extend([
            ("appid", app_id.to_owned()),
            ("mch_id", account.signer().to_owned()),
            ("nonce_str", nonce),
            ("sign_type", "HMAC-SHA256".to_owned()),
        ]);
        fields.push(("sign", hmac_hex(key, &keyed_string(fields.iter().cloned(), key))));
        let elements =
            fields.iter().map(|(name, text)| format!("<{name}>{}</{name}>", escape(text)));
        let head = account
            .request(http::Method::POST, &account.pay_url(self.path))
            .header(CONTENT_TYPE, "text/xml; charset=utf-8");
        wire::request(head, format!("<xml>{}</xml>", elements.collect::<String>()))
    }
}

fn hmac_hex(key: &str, message: &str) -> String {
    hex::encode_upper(hmac_sha256(key, message))
}

/// The fields of a reply that WeChat signed for this merchant.
pub(super) struct Reply(BTreeMap<String, String>);

impl Reply {
    pub(super) fn read(account: &Account, key: &str, body: &[u8]) -> Outcome<Reply> {
        let fields = str::from_utf8(body).ok().and_then(parse_xml);
        let reply = Reply(fields.ok_or_else(|| unknown("the reply is not flat XML"))?);
        if reply.get("return_code") != Some("SUCCESS") {
            // This comes unsigned, so it proves nothing.
            let message = reply.get("return_msg").unwrap_or_default();
            return Err(unknown(format!("return_code is not SUCCESS: {message}")));
        }
        if !is_signed(&reply.0, key) {
            return Err(unknown("the signature is wrong"));
        }
        expect_same("mch_id", reply.get("mch_id"), account.signer())?;
        // An error need not name the sub-merchant, but no reply may name another.
        let (named, is_success) =
            (reply.get("sub_mch_id"), reply.get("result_code") == Some("SUCCESS"));
        if let Some(own) = account.sub_mchid().filter(|_| is_success || named.is_some()) {
            expect_same("sub_mch_id", named, own)?;
        }
        Ok(reply)
    }

    /// An empty field is not signed, so it counts as absent.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }
}

/// A reply does not name its digest algorithm, so both are accepted.
pub(super) fn is_signed(fields: &BTreeMap<String, String>, key: &str) -> bool {
    let message = keyed_string(fields, key);
    fields.get("sign").is_some_and(|sign| {
        same_hex(sign, &hmac_hex(key, &message)) || same_hex(sign, &md5_hex(&message))
    })
}

/// `None` for nesting, repeated names, a document type or entities other than XML's own.
pub(super) fn parse_xml(xml: &str) -> Option<BTreeMap<String, String>> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut fields = BTreeMap::new();
    let (mut depth, mut value) = (0, String::new());
    loop {
        match reader.read_event().ok()? {
            Event::Start(_) if depth < 2 => {
                depth += 1;
                value.clear();
            }
            Event::Text(text) => value.push_str(&text),
            Event::CData(text) => value.push_str(&text),
            Event::GeneralRef(entity) => match entity.resolve_char_ref().ok()? {
                Some(letter) => value.push(letter),
                None => value.push_str(resolve_predefined_entity(&entity)?),
            },
            Event::End(element) if depth == 2 => {
                depth = 1;
                let name = element.name().as_ref().to_owned();
                if fields.insert(name, std::mem::take(&mut value)).is_some() {
                    return None;
                }
            }
            Event::End(_) => return Some(fields),
            Event::Decl(_) | Event::Comment(_) => {}
            _ => return None,
        }
    }
}
