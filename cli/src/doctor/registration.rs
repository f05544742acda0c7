//! The settings to enter by hand in WeChat's consoles, which no API call can check.

use feiqian_shared::merchants::MerchantsConfig;
use url::Url;

/// Empty unless a merchant has a WeChat account.
pub(super) fn lines(config: &MerchantsConfig) -> Vec<String> {
    let at_wechat =
        config.merchants.iter().filter(|(_, merchant)| config.resolved(merchant).wechat.is_some());
    let ids: Vec<&str> = at_wechat.map(|(id, _)| id.as_str()).collect();
    let base = config.public_url.as_deref().unwrap_or_default();
    // The check of the settings reports a `public_url` that does not parse.
    let Some(url) = Url::parse(base).ok().filter(|_| !ids.is_empty()) else { return Vec::new() };
    let host = url.host_str().unwrap_or_default();
    vec![
        format!("Register at WeChat, for the web payments of {}:", ids.join(", ")),
        "  JSAPI payment directories (支付授权目录), in the merchant console".into(),
        format!("    {base}/checkout/ for the v1 API's hosted page"),
        format!("    {base}/web/      for the app API's pages"),
        format!("    {base}/payment/  for the shop's pages"),
        "    and that of any page of your own that starts a wallet's or a till's payment".into(),
        "  H5 payment domain (H5支付域名), in the merchant console".into(),
        format!("    {host}"),
        "    and that of any page of your own that leads to an H5 payment".into(),
        "  OAuth domain (网页授权域名), in the service account's settings".into(),
        format!("    {host}"),
    ]
}
