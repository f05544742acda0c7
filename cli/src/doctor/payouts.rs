//! What would keep a merchant's payouts from going out. None of it can be tried without paying.

use feiqian_shared::channels::{Check, CheckResult};
use feiqian_shared::merchants::MerchantSettings;

const UNDER_PROVIDER: &str = "they will be refused, since they would spend the provider's money";

/// Empty while the merchant's payouts are off.
pub(super) fn checks(merchant: &MerchantSettings, has_fixed_egress: bool) -> Vec<Check> {
    use CheckResult::{NotChecked, Warning};
    if merchant.active_payouts().is_none() {
        return Vec::new();
    }
    let wechat = merchant.wechat.as_ref().map(|account| match account.provider {
        Some(_) => (Warning, UNDER_PROVIDER),
        None if has_fixed_egress => (NotChecked, "the worker's address must be on the list in WeChat's console"),
        None => (
            Warning,
            "WeChat payouts will be refused, because WeChat takes them only from listed IP addresses \
             and the worker has no fixed one. Set the stack's PayoutSubnetIds or PayoutProxyUrl",
        ),
    });
    let alipay = merchant.alipay.as_ref().map(|account| match account.provider {
        Some(_) => (Warning, UNDER_PROVIDER),
        None if account.app_certificate.is_none() => {
            (Warning, "they will be refused, since they need certificate mode")
        }
        None => (NotChecked, "only a payout shows that the product is contracted"),
    });
    let check = |(subject, finding): (&'static str, Option<(CheckResult, &str)>)| {
        finding.map(|(result, detail)| Check { subject, result, detail: Some(detail.to_owned()) })
    };
    [("to WeChat", wechat), ("to Alipay", alipay)].into_iter().filter_map(check).collect()
}
