//! Resuming a web payment.

use feiqian_shared::Gateway;
use feiqian_shared::model::Scene;

use super::auth::ResumeLink;
use super::error::WebError;
use super::visit::Visit;
use crate::cashier::Browser;
use crate::web::{Request, Response};

/// `GET /web/resume?order=`: the payer returns from WeChat's OAuth, or tries again.
pub(crate) async fn web_resume(
    gateway: &Gateway,
    link: ResumeLink,
    request: &Request,
) -> Result<Response, WebError> {
    let (order, fields) = link.into_parts();
    let visit = Visit::of_order(gateway, request, order).await?;
    if !visit.is_payable() || request.is_head() {
        return Ok(visit.outcome());
    }
    let mut trades = visit.order.attempts.iter().map(|attempt| &attempt.trade);
    let latest = trades.rfind(|trade| trade.scene != Scene::App);
    match latest.map(|trade| (trade.channel, trade.scene.clone())) {
        Some((channel, scene)) if fields.raw("state").is_none() => match scene {
            // Another payer may have opened the link, so WeChat identifies the payer again.
            Scene::InWallet { payer_id } if Browser::of(request) == Browser::Wechat => {
                visit.pay_on_web(channel, Some(payer_id)).await
            }
            Scene::InWallet { .. } => visit.pay(channel, scene).await,
            _ => visit.pay_on_web(channel, None).await,
        },
        _ => visit.identify_and_pay(&fields).await,
    }
}
