//! How WeChat Pay describes a trade in its replies, callbacks and bills.

use serde_json::{Value, json};

use crate::books::{CloseReason, Scene, Seller, State, Trade, open_ids};
use crate::{beijing, wire};

/// `trade_state` and its description.
pub(super) fn trade_state(trade: &Trade) -> (&'static str, &'static str) {
    let is_barcode = trade.scene == Scene::Barcode;
    match trade.state {
        State::Waiting if is_barcode => ("USERPAYING", "需要用户输入支付密码"),
        State::Waiting => ("NOTPAY", "订单未支付"),
        State::Paid { .. } if trade.reversed_ms.is_some() => ("REVOKED", "订单已撤销"),
        State::Paid { .. } if trade.refunds.is_empty() => ("SUCCESS", "支付成功"),
        State::Paid { .. } => ("REFUND", "订单发生过退款"),
        State::Closed { reason: CloseReason::Declined(_), .. } => {
            ("PAYERROR", "支付失败，请撤销订单")
        }
        State::Closed { reason: CloseReason::ByMerchant, .. } if is_barcode => {
            ("REVOKED", "订单已撤销")
        }
        State::Closed { .. } => ("CLOSED", "订单已关闭"),
    }
}

pub(super) fn trade_type(trade: &Trade) -> &'static str {
    match trade.scene {
        Scene::Qr | Scene::DesktopWeb => "NATIVE",
        Scene::InWallet => "JSAPI",
        Scene::App => "APP",
        Scene::MobileWeb => "MWEB",
        Scene::Barcode => "MICROPAY",
    }
}

/// The app of the account that placed the order.
pub(super) fn app_id<'a>(seller: &'a Seller, trade: &'a Trade) -> &'a str {
    trade.app_id.as_deref().unwrap_or(&seller.caller().wechat_app_id)
}

/// The payer under [`app_id`].
pub(super) fn openid(seller: &Seller, trade: &Trade) -> String {
    id_in_app(app_id(seller, trade), trade.payer.as_deref(), trade.sub_payer.as_deref())
}

/// The payer in the merchant's own app, if a provider's order names one.
pub(super) fn sub_openid(trade: &Trade) -> Option<String> {
    Some(id_in_app(trade.sub_app_id.as_ref()?, trade.sub_payer.as_deref(), trade.payer.as_deref()))
}

fn id_in_app(app_id: &str, named: Option<&str>, named_in_other_app: Option<&str>) -> String {
    match (named, named_in_other_app) {
        (Some(id), _) => id.to_owned(),
        (None, Some(id)) => open_ids::in_app(id, app_id),
        (None, None) => open_ids::open_id(app_id, ""),
    }
}

/// The field that names the merchant that is paid.
pub(super) fn merchant_field(seller: &Seller) -> &'static str {
    if seller.provider.is_some() { "sub_mchid" } else { "mchid" }
}

pub(super) fn merchant_ids(seller: &Seller) -> Value {
    let provider_id = seller.provider.as_ref().map(|provider| &provider.mch_id);
    json!({ "sp_mchid": provider_id, merchant_field(seller): seller.merchant.mch_id })
}

/// The reply to a query, which is also the plaintext of a payment callback.
pub(super) fn describe(seller: &Seller, trade: &Trade) -> Value {
    let (state, description) = trade_state(trade);
    let (app_field, payer_field) =
        if seller.provider.is_some() { ("sp_appid", "sp_openid") } else { ("appid", "openid") };
    let apps = json!({ app_field: app_id(seller, trade), "sub_appid": trade.sub_app_id });
    let order = json!({
        "out_trade_no": trade.out_trade_no,
        "trade_state": state,
        "trade_state_desc": description,
        "amount": { "total": trade.amount, "payer_currency": "CNY" },
        "promotion_detail": [],
    });
    let order = wire::merge([apps, merchant_ids(seller), order]);
    let Some(paid_ms) = trade.paid_ms() else { return order };
    let coupons = (trade.coupon > 0).then(|| {
        json!([{
            "coupon_id": trade.id.to_string(),
            "amount": trade.coupon,
            "scope": "GLOBAL",
            "type": "CASH",
            "wechatpay_contribute": trade.coupon,
            "merchant_contribute": 0,
            "other_contribute": 0,
        }])
    });
    let payer = json!({ payer_field: openid(seller, trade), "sub_openid": sub_openid(trade) });
    let payment = json!({
        "transaction_id": trade.transaction_id(),
        "trade_type": trade_type(trade),
        "bank_type": "OTHERS",
        "success_time": beijing::rfc3339(paid_ms),
        "attach": trade.passback.as_deref().unwrap_or_default(),
        "payer": wire::merge([payer]),
        "amount": {
            "total": trade.amount,
            "payer_total": trade.amount - trade.coupon,
            "currency": "CNY",
            "payer_currency": "CNY",
        },
        "promotion_detail": coupons,
    });
    wire::merge([order, payment])
}
