//! The wallet API: business systems with stored-value accounts. One path serves five services.

mod auth;
mod balance_query;
mod client;
mod create_order;
mod create_order_and_pay;
mod create_pay;
mod error;
mod gateways;
mod notification;
mod order_query;
mod payer_return;

pub(crate) use auth::SignedRequest;
use client::Client;
use error::{Code, WalletError};
use feiqian_shared::Gateway;
pub(crate) use notification::NOTIFICATION_FORMAT;
pub(crate) use payer_return::payer_return;
use serde::Serialize;

use crate::web::{Json, Reply, Request, Response};

const VERSION: &str = "1.0";

#[derive(Clone, Copy)]
enum Service {
    CreateOrder,
    CreatePay,
    CreateOrderAndPay,
    BalanceQuery,
    OrderQuery,
}

const SERVICES: [(&str, Service); 5] = [
    ("create_order", Service::CreateOrder),
    ("create_pay", Service::CreatePay),
    ("create_order_and_pay", Service::CreateOrderAndPay),
    ("balance_query", Service::BalanceQuery),
    ("order_query", Service::OrderQuery),
];

#[derive(Serialize)]
struct Success<T> {
    return_code: &'static str,
    return_msg: &'static str,
    #[serde(flatten)]
    fields: T,
}

/// `GET /trade/api`, or `POST`: the service that `api_service_code` names.
pub(crate) async fn api(
    gateway: &Gateway,
    signed: SignedRequest,
    _: &Request,
) -> Result<Response, WalletError> {
    let (client, fields) = &signed.into_parts(gateway);
    fields.required("v")?.one_of(&[(VERSION, ())])?;
    Ok(match fields.required("api_service_code")?.one_of(&SERVICES)? {
        Service::CreateOrder => success(create_order::serve(client, fields).await?),
        Service::CreatePay => success(create_pay::serve(client, fields).await?),
        Service::CreateOrderAndPay => success(create_order_and_pay::serve(client, fields).await?),
        Service::BalanceQuery => success(balance_query::serve(client, fields).await?),
        Service::OrderQuery => success(order_query::serve(client, fields).await?),
    })
}

fn success(fields: impl Serialize) -> Response {
    Json(Success { return_code: "SUCCESS", return_msg: "", fields }).into_response()
}
