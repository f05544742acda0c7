//! Telling the wallets' own browsers from others.

use crate::web::Request;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Browser {
    Wechat,
    Alipay,
    /// Any other browser on a phone or tablet, which can open a wallet's app.
    Mobile,
    Desktop,
}

impl Browser {
    pub(crate) fn of(request: &Request) -> Browser {
        let agent = request.header("user-agent").unwrap_or_default().to_ascii_lowercase();
        if agent.contains("micromessenger") {
            Browser::Wechat
        } else if agent.contains("alipayclient") {
            Browser::Alipay
        } else if ["mobile", "android", "iphone", "ipad"].iter().any(|sign| agent.contains(sign)) {
            Browser::Mobile
        } else {
            Browser::Desktop
        }
    }
}
