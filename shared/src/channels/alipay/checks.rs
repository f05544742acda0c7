//! What can be learnt of an account's settings without moving money.

use super::account::Account;
use crate::channels::{Check, CheckResult};
use crate::model::Outcome;
use crate::time::Timestamp;

/// `query` is the outcome of a harmless signed call, and `token` that of asking whose the token is.
pub(super) fn all(
    account: &Account,
    query: Outcome<()>,
    token: Option<Outcome<()>>,
    now: Timestamp,
) -> Vec<Check> {
    let mut checks = vec![
        Check::of("app_id, private_key and Alipay's key", query),
        match token {
            Some(token) => Check::of("app_auth_token and seller_id", token),
            None => {
                Check::impossible("seller_id", "only a payment's notification names the seller")
            }
        },
        Check::impossible(
            "contracts and qr_product_code",
            "only an order shows which products the app may use",
        ),
    ];
    if let Some(certificates) = &account.certificates {
        checks.push(Check::expiry("app_certificate", certificates.app_expires_at, now));
        // The client downloads Alipay's next certificate by itself, so this is never a failure.
        let check = Check::expiry("alipay_certificate", certificates.alipay_expires_at, now);
        checks.push(Check { result: check.result.min(CheckResult::Warning), ..check });
    }
    checks
}
