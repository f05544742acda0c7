//! What WeChat checks on the payer's phone when a page or an app launches a payment.

use serde_json::Value;

use super::report;
use super::signature::lines;
use crate::books::{Scene, Seller, Trade};
use crate::context::Context;
use crate::wire;

/// Checks the app id that is sent, and the signature if there is one.
pub(crate) fn check(
    context: &Context,
    trade: &Trade,
    launch: &Value,
    prepay_id: &str,
) -> Result<(), &'static str> {
    let text = |name| {
        let value = wire::launch_parameter(launch, name)?;
        Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned))
    };
    let seller = context.books.seller(trade.owner());
    let (app_id, accounts) = (payers_app(&seller, trade), [seller.caller(), &seller.merchant]);
    if text("appId").is_some_and(|sent| sent != app_id) {
        return Err("the launch parameters name another app than the one that the payer is in");
    }
    // The official SDKs differ on whether a provider sends its own id or the merchant's.
    if text("partnerId").is_some_and(|sent| accounts.iter().all(|it| it.mch_id != sent)) {
        return Err("the launch parameters name another merchant");
    }
    let Some(signature) = text("paySign").or_else(|| text("sign")) else { return Ok(()) };
    // A mini program's call has no such parameter.
    let is_mini_program = accounts.iter().any(|it| it.wechat_mini_program_id == app_id);
    if seller.provider.is_some() && !is_mini_program && text("appId").is_none() {
        return Err("the launch parameters name no app");
    }
    let prefix = if trade.scene == Scene::App { "" } else { "prepay_id=" };
    let timestamp = text("timeStamp").unwrap_or_default();
    let nonce = text("nonceStr").unwrap_or_default();
    let message = lines(&[app_id, &timestamp, &nonce], format!("{prefix}{prepay_id}").as_bytes());
    if context.keys.merchant.accepts(&message, &signature) {
        Ok(())
    } else {
        Err("the signature of the launch parameters is wrong")
    }
}

/// The app that the payer is in.
fn payers_app<'a>(seller: &'a Seller, trade: &'a Trade) -> &'a str {
    let is_in_merchants = trade.scene == Scene::App || trade.sub_payer.is_some();
    let sub_app_id = trade.sub_app_id.as_deref().filter(|_| is_in_merchants);
    sub_app_id.unwrap_or_else(|| report::app_id(seller, trade))
}
