//! What the payer must do next, for each wallet and client.

use std::collections::BTreeMap;

use base64::prelude::*;
use feiqian_shared::form;
use feiqian_shared::model::{Launch, Progress};
use serde_json::{Value, json};

use super::OrderView;
use crate::cashier::qr;
use crate::v1::details::ConfirmDetails;
use crate::v1::error::ApiError;
use crate::v1::wallets::{Client, Wallet};

impl OrderView<'_> {
    pub(super) fn next_action(&self) -> Result<Value, ApiError> {
        let order = self.order;
        let Some(wallet) = self.wallet().filter(|_| order.progress() == Progress::AwaitingPayer)
        else {
            return Ok(Value::Null);
        };
        let ConfirmDetails { client, return_url, .. } = ConfirmDetails::of(order)?;
        let page = self.site.page_url(order);
        // A visitor's trade works only in that visitor's browser, so the page stands in for it.
        let own_attempt = order.current_attempt().filter(|it| it.trade.context.visitor.is_none());
        let alipay = |url: Option<&str>, native_data: Option<&str>| {
            let fields = json!({ "url": url, "return_url": return_url, "native_data": native_data, "native_url": null });
            ("alipay_handle_redirect", fields)
        };
        let (kind, fields) = match (wallet, own_attempt.and_then(|it| it.launch.as_ref())) {
            (Wallet::WechatPay, Some(Launch::QrCode(text))) => {
                ("wechat_pay_display_qr_code", qr_code(text, &page))
            }
            (Wallet::WechatPay, Some(Launch::Parameters(launch))) => wechat_launch(client, launch),
            (Wallet::WechatPay, _) => {
                ("redirect_to_url", json!({ "url": page, "return_url": return_url }))
            }
            (Wallet::Alipay, Some(Launch::Parameters(launch))) => {
                ("alipay_trade_pay", json!(launch))
            }
            (Wallet::Alipay, Some(Launch::QrCode(text) | Launch::OrderString(text))) => {
                alipay(None, Some(text))
            }
            (Wallet::Alipay, _) => alipay(Some(&page), None),
        };
        Ok(json!({ "type": kind, kind: fields }))
    }
}

fn qr_code(text: &str, page: &str) -> Value {
    let png = BASE64_STANDARD.encode(qr::png_file(text).unwrap_or_default());
    json!({
        "data": text,
        "hosted_instructions_url": page,
        "image_data_url": format!("data:image/png;base64,{png}"),
        "image_url_png": format!("{page}/qr.png"),
        "image_url_svg": format!("{page}/qr.svg"),
    })
}

fn wechat_launch(
    client: Option<Client>,
    launch: &BTreeMap<String, String>,
) -> (&'static str, Value) {
    let field = |name: &str| launch.get(name).map_or("", String::as_str);
    let mut for_sdk = json!({
        "app_id": field("appId"),
        "nonce_str": field("nonceStr"),
        "package": field("package"),
        "partner_id": field("partnerId"),
        "prepay_id": field("prepayId"),
        "sign": field("sign"),
        "timestamp": field("timeStamp"),
    });
    match client {
        Some(Client::Android) => ("wechat_pay_redirect_to_android_app", for_sdk),
        Some(Client::Ios) => {
            let names = ["nonceStr", "package", "partnerId", "prepayId", "timeStamp", "sign"];
            let query = form::encode(names.map(|name| (name, field(name))));
            for_sdk["native_url"] = format!("weixin://app/{}/pay/?{query}", field("appId")).into();
            ("wechat_pay_redirect_to_ios_app", for_sdk)
        }
        _ => {
            let names = ["timeStamp", "nonceStr", "package", "signType", "paySign"];
            let fields = names.map(|name| (name, field(name))).into_iter();
            ("wechat_pay_request_payment", fields.chain([("app_id", field("appId"))]).collect())
        }
    }
}
