//! Charges: the payments that orders keep.

use feiqian_shared::Gateway;
use feiqian_shared::model::Collection;
use serde_json::Value;

use super::error::ApiError;
use super::ids::Kind;
use super::params::{Names, Params};
use super::{ApiKey, form, objects};
use crate::web::{Request, Response};

/// `GET /v1/charges/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(objects::retrieve(gateway, &key, request, Kind::Charge).await)
}

/// `GET /v1/charges`
pub(crate) async fn list(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    let read = "created ending_before expand limit payment_intent starting_after";
    params.check(&Names { unsupported: "customer transfer_group", ..Names::only(read) })?;
    super::list::orders(gateway, key, &params, (Kind::Charge, "/v1/charges"), Collection::Charges)
        .await
}
