//! The operators' JSON API, on which the console and the command line rest.

mod audit;
mod error;
mod reconcile;

pub(crate) use audit::audit;
use error::OpsError;
use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use http::StatusCode;
pub(crate) use reconcile::*;

use crate::web::{Request, auth};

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
