//! The operators' JSON API, on which the console and the command line rest.

mod actions;
mod attention;
mod audit;
mod error;
mod listing;
mod order_actions;
mod orders;
mod overview;
mod reconcile;
mod refunds;
mod resend;
mod resolution;
mod session;
mod stores;
mod switches;
mod terminals;
mod timeline;
mod view;
mod wallets;

pub(crate) use actions::actions;
pub(crate) use attention::attention;
pub(crate) use audit::audit;
use error::OpsError;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Denial, Order, OrderId};
use feiqian_shared::store::Stored;
use http::{Method, StatusCode};
pub(crate) use order_actions::order_actions;
pub(crate) use orders::orders;
pub(crate) use overview::overview;
pub(crate) use reconcile::*;
pub(crate) use refunds::refunds;
pub(crate) use resend::resend;
use serde_json::Value;
pub(crate) use session::session;
pub(crate) use stores::stores;
pub(crate) use switches::switches;
pub(crate) use terminals::terminals;
pub(crate) use wallets::wallets;

use crate::web::{Json, Request, auth};

type Answer = Result<Json<Value>, OpsError>;

const BOOLEANS: &[(&str, bool)] = &[("true", true), ("false", false)];

/// Any operator, for a request that changes nothing.
async fn reader(gateway: &Gateway, request: &Request) -> Result<Operator, OpsError> {
    let message = "send an operator token as Authorization: Bearer TOKEN";
    let operator = auth::operator(gateway, request).await?;
    operator.ok_or_else(|| OpsError::new(StatusCode::UNAUTHORIZED, "unauthorized", message))
}

/// An operator who may change things.
async fn writer(gateway: &Gateway, request: &Request) -> Result<Operator, OpsError> {
    let operator = reader(gateway, request).await?;
    if operator.read_only {
        return Err(OpsError::new(StatusCode::FORBIDDEN, "read_only", "this token is read-only"));
    }
    Ok(operator)
}

/// For a function that serves both kinds of request.
async fn reader_or_writer(gateway: &Gateway, request: &Request) -> Result<Operator, OpsError> {
    match request.method {
        Method::GET => reader(gateway, request).await,
        _ => writer(gateway, request).await,
    }
}

/// Tells one function's routes apart.
fn last_segment(request: &Request) -> &str {
    request.path.rsplit('/').next().unwrap_or_default()
}

async fn find_order(
    gateway: &Gateway,
    operator: &Operator,
    id: &str,
) -> Result<Stored<Order>, OpsError> {
    let id = OrderId::parse(id).ok_or(Denial::NoSuchOrder)?;
    Ok(gateway.orders(&operator.merchant).get(&id).await?)
}
