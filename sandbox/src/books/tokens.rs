//! Short-lived tokens: login codes, activation codes and bill downloads. A restart forgets them.

use std::collections::BTreeMap;

use bytes::Bytes;

/// What a token can be exchanged for.
pub(crate) enum Grant {
    /// An OAuth code or a mini program's login code, for one payer in one app.
    LoginCode {
        app_id: String,
        payer_id: String,
        used: bool,
    },
    WechatBill {
        merchant: String,
        file: Bytes,
    },
    AlipayBill(Bytes),
    Activation {
        store_id: u64,
        uses: i64,
    },
}

pub(crate) enum BadCode {
    Used,
    AnotherApps,
    Unknown,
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

    /// Uses up a login code of `app_id`, and gives the payer's id.
    pub(crate) fn redeem_login_code(
        &mut self,
        code: &str,
        app_id: &str,
    ) -> Result<String, BadCode> {
        match self.get(code) {
            Some(Grant::LoginCode { used: true, .. }) => Err(BadCode::Used),
            Some(Grant::LoginCode { app_id: issuer, payer_id, used }) if issuer == app_id => {
                *used = true;
                Ok(payer_id.clone())
            }
            Some(Grant::LoginCode { .. }) => Err(BadCode::AnotherApps),
            _ => Err(BadCode::Unknown),
        }
    }

    pub(crate) fn expire(&mut self, now_ms: i64) {
        if !self.unexpired.is_empty() {
            self.unexpired = self.unexpired.split_off(&format!("{now_ms:012x}"));
        }
    }
}
