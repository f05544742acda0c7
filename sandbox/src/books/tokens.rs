//! Short-lived tokens: OAuth codes, activation codes and bill downloads. A restart forgets them.

use std::collections::BTreeMap;

use bytes::Bytes;

/// What a token can be exchanged for.
pub(crate) enum Grant {
    OauthCode { merchant: String, used: bool },
    WechatBill { merchant: String, file: Bytes },
    AlipayBill(Bytes),
    Activation { store_id: u64, uses: i64 },
}

/// The tokens in use. A token starts with its expiry, so the map is in order of expiry.
#[derive(Default)]
pub(crate) struct Tokens {
    unexpired: BTreeMap<String, Grant>,
    issued: u64,
}

impl Tokens {
    pub(crate) fn issue(&mut self, grant: Grant, expires_ms: i64, nonce: &str) -> String {
        self.issued += 1;
        let token = format!("{expires_ms:012x}{nonce}{:x}", self.issued);
        self.unexpired.insert(token.clone(), grant);
        token
    }

    pub(crate) fn get(&mut self, token: &str) -> Option<&mut Grant> {
        self.unexpired.get_mut(token)
    }

    pub(crate) fn expire(&mut self, now_ms: i64) {
        if !self.unexpired.is_empty() {
            self.unexpired = self.unexpired.split_off(&format!("{now_ms:012x}"));
        }
    }
}
