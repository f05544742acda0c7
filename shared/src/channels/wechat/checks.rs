//! Trying each of an account's settings with a call that changes nothing.

use super::{Wechat, barcode, payments};

use super::v3::NO_CERTIFICATES;
use crate::channels::wire::unused_number;
use crate::channels::{Check, CheckResult};
use crate::model::{ChannelError, Outcome};

/// The answer to a made-up OAuth code, given only once the app and its secret are accepted.
const BAD_OAUTH_CODE: &str = "40029";

impl Wechat {
    pub(super) async fn checks(&self) -> Vec<Check> {
        let (account, world) = (self.account(), &self.client.world);
        let number = unused_number(world);
        let mut checks = vec![self.check_signatures(&number).await, self.check_v3_key().await];
        checks.push(match account.certificate_expires_at {
            Some(end) => Check::expiry("certificate", end, world.now()),
            None => {
                Check::impossible("the merchant certificate's expiry", "certificate is not set")
            }
        });
        if account.v2.is_some() {
            checks.push(Check::of("api_v2_key and app_id", self.try_app(&account.app_id).await));
            if let Some(app_id) = &account.mobile_app_id {
                checks.push(Check::of("mobile_app_id", self.try_app(app_id).await));
            }
            checks.push(self.check_client_certificate(&number).await);
        } else {
            let reason = "without api_v2_key, only an order shows that an app is bound to mch_id";
            checks.push(Check::impossible("app_id and mobile_app_id", reason));
        }
        if account.app_secret.is_some() {
            checks.push(Check::of("app_secret", accepts_the_secret(self.open_id(&number).await)));
        }
        for app in
            account.apps.iter().filter(|it| it.secret.is_some() && it.app_id != account.app_id)
        {
            let check = Check::of(
                "a secret in apps",
                accepts_the_secret(self.open_id_in(app, &number).await),
            );
            let detail = [Some(app.app_id.clone()), check.detail].into_iter().flatten();
            checks.push(Check { detail: Some(Vec::from_iter(detail).join(": ")), ..check });
        }
        if account.provider.is_some() {
            let reason = "the merchant grants that separately, and only a refund shows it";
            checks.push(Check::impossible("the provider's right to refund", reason));
        }
        let reason = "only a payment shows which of them WeChat has enabled or registered";
        checks.push(Check::impossible("products, directories and domains", reason));
        checks
    }

    async fn check_signatures(&self, number: &str) -> Check {
        let account = self.account();
        let subject = match account.public_key {
            _ if account.provider.is_some() => "sub_mchid, and the provider's keys",
            Some(_) => "mch_id, serial_no, private_key, public_key_id and public_key",
            None => "mch_id, serial_no, private_key and the platform certificates",
        };
        let reply = self.client.call(payments::query(account, number)).await;
        let state = reply.and_then(|reply| payments::read_query(account, number, &reply));
        Check::of(subject, state.map(drop))
    }

    /// Downloads the certificates, which is the only call whose reply is encrypted with
    /// `api_v3_key`.
    async fn check_v3_key(&self) -> Check {
        const SUBJECT: &str = "api_v3_key";
        match self.client.download_certificates().await {
            Ok(false) if self.account().public_key.is_some() => Check::impossible(
                SUBJECT,
                "this merchant has no platform certificates to decrypt, so only a callback tries it",
            ),
            Ok(false) => Check::new("public_key", CheckResult::Failed, NO_CERTIFICATES),
            outcome => Check::of(SUBJECT, outcome.map(drop)),
        }
    }

    async fn try_app(&self, app_id: &str) -> Outcome<()> {
        self.query_barcode(app_id, &unused_number(&self.client.world)).await.map(drop)
    }

    /// Reverses a trade that does not exist.
    async fn check_client_certificate(&self, number: &str) -> Check {
        const SUBJECT: &str = "certificate, as the TLS client certificate for reversals";
        let reply = self.call_v2(&self.account().app_id, barcode::reverse(number)).await;
        match reply.and_then(|reply| barcode::read_reverse(&reply)) {
            Err(error) if !is_about_the_trade(&error) => Check::of(SUBJECT, Err(error)),
            _ if self.account().pay_url("").starts_with("http:") => {
                Check::impossible(SUBJECT, "base_url is plain HTTP")
            }
            _ => Check::of(SUBJECT, Ok(())),
        }
    }
}

/// Reads the answer to a made-up code.
fn accepts_the_secret(answer: Outcome<String>) -> Outcome<()> {
    match answer {
        Err(ChannelError::Refused(refusal)) if refusal.code == BAD_OAUTH_CODE => Ok(()),
        answer => answer.map(drop),
    }
}

/// Whether the reversal was refused only because WeChat does not know the number.
fn is_about_the_trade(error: &ChannelError) -> bool {
    matches!(error, ChannelError::Refused(refusal) if refusal.code == "INVALID_TRANSACTIONID")
}
