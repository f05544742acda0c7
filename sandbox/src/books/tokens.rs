//! Short-lived tokens: OAuth codes, activation codes and bill downloads. A restart forgets them.

use std::collections::BTreeMap;

use bytes::Bytes;

pub(crate) enum Ticket {
    OauthCode { merchant: String, used: bool },
    WechatBill { merchant: String, file: Bytes },
    AlipayBill(Bytes),
    Activation { store_id: u64, uses: i64 },
}

/// A token starts with its expiry, so the map is in order of expiry.
#[derive(Default)]
pub(crate) struct Tickets {
    live: BTreeMap<String, Ticket>,
    issued: u64,
}

impl Tickets {
    pub(crate) fn issue(&mut self, ticket: Ticket, expires_ms: i64, nonce: &str) -> String {
        self.issued += 1;
        let token = format!("{expires_ms:012x}{nonce}{:x}", self.issued);
        self.live.insert(token.clone(), ticket);
        token
    }

    pub(crate) fn get(&mut self, token: &str) -> Option<&mut Ticket> {
        self.live.get_mut(token)
    }

    pub(crate) fn expire(&mut self, now_ms: i64) {
        if !self.live.is_empty() {
            self.live = self.live.split_off(&format!("{now_ms:012x}"));
        }
    }
}
