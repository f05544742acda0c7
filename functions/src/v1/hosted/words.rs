//! The page's words, in Chinese and in English.

use crate::v1::wallets::Wallet;
use crate::web::Request;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Chinese,
    English,
}

/// A heading, and the advice under it.
type Message = (&'static str, &'static str);

pub(super) struct Words {
    pub(super) amount_due: &'static str,
    pub(super) total: &'static str,
    pub(super) refunded: &'static str,
    pub(super) time_left: &'static str,
    pub(super) order_number: &'static str,
    pub(super) back: &'static str,
    pub(super) onward: &'static str,
    pub(super) choose: &'static str,
    pub(super) scan: &'static str,
    pub(super) scan_with: [&'static str; 3],
    pub(super) code_label: &'static str,
    pub(super) pay_with: [&'static str; 2],
    pub(super) finish_in_wechat: &'static str,
    pub(super) updates_itself: &'static str,
    pub(super) sandbox: Message,
    pub(super) open_in_browser: Message,
    pub(super) nothing_to_do: Message,
    pub(super) confirming: Message,
    pub(super) paid: &'static str,
    pub(super) paid_twice: &'static str,
    pub(super) returning: &'static str,
    pub(super) expired: &'static str,
    pub(super) closed: &'static str,
    pub(super) order_again: &'static str,
    pub(super) goes_back: &'static str,
    pub(super) failed: &'static str,
    pub(super) not_started: &'static str,
    pub(super) not_found: Message,
    pub(super) unavailable: Message,
}

const CHINESE: Words = Words {
    amount_due: "订单金额",
    total: "合计",
    refunded: "已退款",
    time_left: "剩余支付时间",
    order_number: "订单号",
    back: "返回商户",
    onward: "继续",
    choose: "选择支付方式",
    scan: "扫码支付",
    scan_with: ["请用微信扫一扫", "请用支付宝扫一扫", "请用微信或支付宝扫一扫"],
    code_label: "付款二维码",
    pay_with: ["微信支付", "支付宝支付"],
    finish_in_wechat: "请在微信中确认支付",
    updates_itself: "付款后，本页会自动更新。",
    sandbox: ("沙箱环境，不会真实扣款", "在沙箱中支付"),
    open_in_browser: (
        "请在浏览器中打开",
        "请点击右上角的“···”，选择“在浏览器中打开”，即可继续支付。",
    ),
    nothing_to_do: ("等待支付", "请返回商户继续支付。"),
    confirming: ("正在确认支付结果", "请稍候，不要重复付款。"),
    paid: "支付成功",
    paid_twice: "重复支付的款项将原路退回。",
    returning: "正在返回商户…",
    expired: "订单已过期",
    closed: "订单已关闭",
    order_again: "如需购买，请返回商户重新下单。",
    goes_back: "已支付的款项将原路退回。",
    failed: "上一次支付没有完成。请重试，或换一种方式支付。",
    not_started: "暂时无法发起支付。请稍后重试，或换一种方式支付。",
    not_found: ("订单不存在", "请确认链接是否完整，或返回商户重新下单。"),
    unavailable: ("系统繁忙", "请稍后刷新。如已付款，请勿重复支付。"),
};

const ENGLISH: Words = Words {
    amount_due: "Amount",
    total: "Total",
    refunded: "Refunded",
    time_left: "Time left",
    order_number: "Order",
    back: "Back to the shop",
    onward: "Continue",
    choose: "Choose how to pay",
    scan: "Scan to pay",
    scan_with: [
        "Scan the code with WeChat",
        "Scan the code with Alipay",
        "Scan the code with WeChat or Alipay",
    ],
    code_label: "Payment QR code",
    pay_with: ["Pay with WeChat", "Pay with Alipay"],
    finish_in_wechat: "Confirm the payment in WeChat",
    updates_itself: "This page updates once you have paid.",
    sandbox: ("This is a sandbox. No real money moves.", "Pay in the sandbox"),
    open_in_browser: (
        "Open this page in a browser",
        "Tap ··· at the top right, and choose to open it in a browser.",
    ),
    nothing_to_do: ("Waiting for payment", "Go back to the shop to pay."),
    confirming: ("Confirming your payment", "Please wait, and do not pay again."),
    paid: "Payment successful",
    paid_twice: "You paid twice. The second payment is on its way back to you.",
    returning: "Taking you back to the shop…",
    expired: "This payment has expired",
    closed: "This payment was cancelled",
    order_again: "To buy, go back to the shop and order again.",
    goes_back: "What you paid is on its way back to you.",
    failed: "The last payment did not go through. Try again, or pay another way.",
    not_started: "The payment could not be started. Try again shortly, or pay another way.",
    not_found: ("Payment not found", "Check that the link is complete, or go back to the shop."),
    unavailable: (
        "Temporarily unavailable",
        "Reload in a moment. If you have paid, do not pay again.",
    ),
};

impl Language {
    /// The payer's own choice comes first, then the session's locale, and then the browser's.
    pub(super) fn of(request: &Request, chosen: Option<&str>, locale: Option<&str>) -> Language {
        let wanted = chosen.or(locale.filter(|locale| *locale != "auto"));
        let wanted =
            wanted.or(request.header("accept-language")).unwrap_or("*").to_ascii_lowercase();
        // A browser that lists Chinese at all gets Chinese.
        let reads_chinese = wanted.split(',').any(|tag| tag.trim_start().starts_with("zh"));
        if reads_chinese || wanted == "*" { Language::Chinese } else { Language::English }
    }

    pub(super) const fn words(self) -> &'static Words {
        match self {
            Language::Chinese => &CHINESE,
            Language::English => &ENGLISH,
        }
    }

    pub(super) const fn tag(self) -> &'static str {
        match self {
            Language::Chinese => "zh-CN",
            Language::English => "en",
        }
    }

    /// The other language, with its own name for itself.
    pub(super) const fn other(self) -> (Language, &'static str) {
        match self {
            Language::Chinese => (Language::English, "English"),
            Language::English => (Language::Chinese, "中文"),
        }
    }
}

impl Words {
    pub(super) fn scan_advice(&self, wallets: &[Wallet]) -> &'static str {
        let [wechat, alipay, either] = self.scan_with;
        match wallets {
            [Wallet::WechatPay] => wechat,
            [Wallet::Alipay] => alipay,
            _ => either,
        }
    }

    pub(super) fn button(&self, wallet: Wallet) -> &'static str {
        let [wechat, alipay] = self.pay_with;
        if wallet == Wallet::WechatPay { wechat } else { alipay }
    }
}
