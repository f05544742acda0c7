//! Paying in the shop's app.

use feiqian_shared::model::{Denial, Launch, MerchantId, NewAttempt, Scene};
use feiqian_shared::money::Fen;
use feiqian_shared::payments::orders::Started;
use feiqian_shared::{Error, Gateway};
use http::StatusCode;
use serde_json::json;

use crate::shop::channels::Choice;
use crate::shop::order_host::OrderHost;
use crate::shop::{
    Data, ShopError, ShopResult, SignedRequest, host_order, is_host_order, order_code,
};
use crate::web::{Fields, InputError, Request};

/// `POST /payment/toPay.do`, or `GET`: gives what the wallet's SDK needs to take the payment.
pub(crate) async fn to_pay(
    gateway: &Gateway,
    signed: SignedRequest,
    _: &Request,
) -> ShopResult<String> {
    let (merchant, fields) = (signed.merchant(), signed.fields());
    let choice = Choice::read(fields)?;
    if let Some(order) = signed.order() {
        check_price(fields, order.amount)?;
    }
    let switches = match signed.prefetched_switches() {
        Some(switches) => switches,
        None => &gateway.switches(merchant).read_eventually_consistent().await?,
    };
    if !choice.channel.is_open(switches) {
        let message = format!("payChannel {} is closed", choice.code());
        return Err(ShopError::new(StatusCode::CONFLICT, message));
    }

    let attempt = choice.attempt(Scene::App);
    let started = match signed.order() {
        Some(order) if !is_host_order(order) || !order.is_payable(gateway.world().now()) => {
            gateway.orders(merchant).pay(order.clone(), &attempt).await?
        }
        _ => pay_host_order(gateway, merchant, fields, attempt).await?,
    };
    Ok(Data(match started.launch.map_err(Error::from)? {
        Launch::Parameters(parameters) => json!(parameters).to_string(),
        Launch::OrderString(text) | Launch::QrCode(text) | Launch::Redirect(text) => text,
    }))
}

/// The host is asked every time, since it may have closed the order or changed its price.
async fn pay_host_order(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
    attempt: NewAttempt,
) -> Result<Started, ShopError> {
    let merchant = gateway.merchants().get(merchant).await?;
    let new = host_order::fetch(gateway, &merchant, order_code(fields)?).await?;
    check_price(fields, new.amount)?;
    let notify_url = OrderHost::of(gateway, &merchant).map(|host| host.update_url()).transpose();
    let notify_url = notify_url.map_err(|failure| {
        let message = format!("the order host cannot be notified: {failure}");
        ShopError::new(StatusCode::BAD_GATEWAY, message)
    })?;
    let attempt = NewAttempt { notify_url, ..attempt };
    match gateway.orders(&merchant.id).place_and_pay(&new, &attempt).await {
        Err(Error::Denied(Denial::NumberReused)) => {
            let message = "the order host has changed payFee since a payment was started";
            Err(ShopError::new(StatusCode::CONFLICT, message))
        }
        started => Ok(started?),
    }
}

fn check_price(fields: &Fields, due: Fen) -> Result<(), InputError> {
    let must = format!("be the amount due, {} yuan", due.yuan());
    let is_due = |text: &str| (Fen::parse_yuan(text) == Ok(due)).then_some(());
    fields.optional("price", |field| field.parse(&must, is_due)).map(drop)
}
