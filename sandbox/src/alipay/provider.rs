//! ISV mode: a provider's app acts for the merchant whose `app_auth_token` it sends.

use std::sync::Arc;

use serde_json::{Value, json};

use super::call::{Call, Outcome};
use super::failure::Failure;
use super::{certificates, login, payouts};
use crate::books::accounts::Account;
use crate::books::{Seller, open_ids};
use crate::context::Context;
use crate::wire;
use crate::wire::fields::Max;

pub(super) const TOKEN_QUERY: &str = "alipay.open.auth.token.app.query";

/// The seller that a request is for, and the app in whose name it is made.
pub(super) fn resolve(
    context: &Context,
    caller: Arc<Account>,
    common: &Value,
) -> Result<(Seller, String), Failure> {
    let (providers, method) = (&context.books.providers, wire::text(common, "method"));
    let token = wire::text(common, "app_auth_token");
    if token.is_empty() {
        let is_about_itself = matches!(method, TOKEN_QUERY | certificates::METHOD);
        if providers.is_provider(&caller.name) && !is_about_itself {
            return Err(Failure::forbidden("isv.self-invoke-forbidden", "第三方应用不允许自调用"));
        }
        let app_id = wire::text(common, "app_id").to_owned();
        return Ok((Seller { merchant: caller, provider: None }, app_id));
    }
    let token = providers.token(&caller.name, token).filter(|token| {
        token.mandate.is_granted && wire::text(common, "app_id") == caller.alipay_app_id
    });
    let token =
        token.ok_or_else(|| Failure::token("aop.invalid-app-auth-token", "无效的应用授权令牌"))?;
    if matches!(method, payouts::TRANSFER | payouts::QUERY) {
        return Err(Failure::forbidden("isv.not-support-app-auth", "本接口不支持第三方代理调用"));
    }
    let merchant = context.books.account(&token.mandate.merchant);
    if token.app_id != merchant.alipay_app_id && method != login::METHOD {
        return Err(Failure::token("aop.invalid-app-auth-token-no-api", "商户未授权当前接口"));
    }
    Ok((Seller { merchant, provider: Some(caller) }, token.app_id.clone()))
}

/// Checks the two accounts that an order may name beside the token.
pub(super) fn check_order(call: &Call) -> Result<(), Failure> {
    let (fields, provider) = (call.fields(), call.seller.provider.as_ref());
    let extension = fields.object("extend_params")?;
    extension.parsed("sys_service_provider_id", "the provider's 2088 id", |id| {
        provider
            .map_or(open_ids::is_alipay_user_id(id), |provider| provider.seller_id == id)
            .then_some(())
    })?;
    match fields.optional_text("seller_id", Max::Bytes(28))? {
        Some(id) if provider.is_some() && id != call.seller.merchant.seller_id => {
            Err(Failure::business("ACQ.INVALID_RECEIVE_ACCOUNT", "收款账户不支持"))
        }
        _ => Ok(()),
    }
}

pub(super) fn query_token(context: &Context, call: &Call) -> Outcome {
    let token = call.fields().text("app_auth_token", Max::Bytes(40))?;
    let token = context.books.providers.token(&call.seller.caller().name, token);
    let token = token.ok_or_else(|| Failure::business("AUTH_TOKEN_NOT_FOUND", "授权令牌不存在"))?;
    let merchant = context.books.account(&token.mandate.merchant);
    let methods: &[&str] =
        if token.app_id == merchant.alipay_app_id { &GRANTED_METHODS } else { &[login::METHOD] };
    Ok(json!({
        "status": if token.mandate.is_granted { "valid" } else { "invalid" },
        "user_id": merchant.seller_id,
        "auth_app_id": token.app_id,
        "auth_methods": methods,
    }))
}

const GRANTED_METHODS: [&str; 13] = [
    "alipay.trade.precreate",
    "alipay.trade.create",
    "alipay.trade.pay",
    "alipay.trade.wap.pay",
    "alipay.trade.page.pay",
    "alipay.trade.app.pay",
    "alipay.trade.query",
    "alipay.trade.close",
    "alipay.trade.cancel",
    "alipay.trade.refund",
    "alipay.trade.fastpay.refund.query",
    "alipay.data.dataservice.bill.downloadurl.query",
    login::METHOD,
];
