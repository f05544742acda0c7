//! The shop API's three callers: the shop's own servers, its users and its operators.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Api, Denial, MerchantId, Order};
use feiqian_shared::store::Stored;
use http::StatusCode;

use super::user_token::{self, User};
use super::{ShopError, find};
use crate::web::{Fields, Request, auth};

/// Someone who may see orders: all of a merchant's, or one user's.
pub(super) struct Viewer {
    pub(super) merchant: MerchantId,
    user: Option<String>,
}

fn token<'a>(request: &'a Request, fields: &'a Fields) -> Option<&'a str> {
    fields.raw("access_token").or_else(|| auth::bearer(request))
}

pub(super) async fn merchant(
    gateway: &Gateway,
    request: &Request,
) -> Result<MerchantId, ShopError> {
    let message = "send a shop API key as Authorization: Bearer KEY or X-Api-Key: KEY";
    let merchant = auth::api_key(gateway, request, Api::Shop).await?;
    merchant.inspect(|merchant| request.concerns(merchant)).ok_or(ShopError::unauthorized(message))
}

pub(super) async fn user(
    gateway: &Gateway,
    request: &Request,
    fields: &Fields,
) -> Result<User, ShopError> {
    let user = user_token::verify(gateway, token(request, fields).unwrap_or_default()).await?;
    let user = user.inspect(|user| request.concerns(&user.merchant));
    user.ok_or(ShopError::unauthorized("access_token must be a valid user token"))
}

/// A request that shows a user's token is that user's, even if it comes from a listed address.
pub(super) async fn viewer(
    gateway: &Gateway,
    request: &Request,
    fields: &Fields,
) -> Result<Viewer, ShopError> {
    if fields.raw("access_token").is_none()
        && let Some(merchant) = auth::api_key(gateway, request, Api::Shop).await?
    {
        request.concerns(&merchant);
        return Ok(Viewer { merchant, user: None });
    }
    let User { merchant, id } = user(gateway, request, fields).await?;
    Ok(Viewer { merchant, user: Some(id) })
}

pub(super) async fn operator(
    gateway: &Gateway,
    request: &Request,
    fields: &Fields,
) -> Result<Operator, ShopError> {
    let directory = gateway.merchants().directory().await?;
    let operator = token(request, fields).and_then(|token| directory.operator(token));
    let operator = operator.inspect(|operator| request.concerns(&operator.merchant));
    operator.cloned().ok_or(ShopError::unauthorized("access_token must be an operator token"))
}

/// An operator who may change things.
pub(super) async fn editor(
    gateway: &Gateway,
    request: &Request,
    fields: &Fields,
) -> Result<Operator, ShopError> {
    let operator = operator(gateway, request, fields).await?;
    if operator.read_only {
        return Err(ShopError::new(StatusCode::FORBIDDEN, "access_token is read-only"));
    }
    Ok(operator)
}

impl Viewer {
    /// Another user's order looks like a missing one.
    pub(super) async fn order(
        &self,
        gateway: &Gateway,
        code: &str,
    ) -> Result<Stored<Order>, ShopError> {
        let order = find(gateway, &self.merchant, code).await?;
        let may_see = self.user.is_none() || self.user == order.user;
        if may_see { Ok(order) } else { Err(Denial::NoSuchOrder.into()) }
    }
}
