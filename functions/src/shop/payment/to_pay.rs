//! Paying in the shop's app.

use feiqian_shared::model::{Denial, Launch, MerchantId, Order, Scene, Switches};
use feiqian_shared::money::Fen;
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
use futures_util::future::join;
use http::StatusCode;
use serde_json::json;

use crate::shop::channels::Choice;
use crate::shop::is_in_business;
use crate::shop::{Answer, Data, ShopError, find_public, order_code};
use crate::web::{Fields, InputError, Request, signature};

/// `POST /payment/toPay.do`, or `GET`: gives what the wallet's SDK needs to take the payment.
pub(crate) async fn to_pay(gateway: &Gateway, request: &Request) -> Answer<String> {
    let fields = request.fields()?;
    fields.raw("sign").ok_or(ShopError::unauthorized("sign is required"))?;
    let (order, usual) = join(signed_order(gateway, &fields), usual_switches(gateway)).await;
    let order = order?;
    let merchant = &order.merchant.clone();
    let choice = Choice::read(&fields)?;
    check_price(&fields, &order)?;
    let switches = match usual.filter(|switches| switches.merchant == *merchant) {
        Some(switches) => switches,
        None => gateway.switches(merchant).glance().await?,
    };
    if !choice.channel.is_open(&switches) {
        let message = format!("payChannel {} is closed", choice.code());
        return Err(ShopError::new(StatusCode::CONFLICT, message));
    }

    let started = gateway.orders(merchant).pay(order, &choice.attempt(Scene::App)).await?;
    Ok(Data(match started.launch.map_err(Error::from)? {
        Launch::Parameters(parameters) => json!(parameters).to_string(),
        Launch::OrderString(text) | Launch::QrCode(text) | Launch::Redirect(text) => text,
    }))
}

/// The default merchant's. Reading them beside the order saves most payers a round trip.
async fn usual_switches(gateway: &Gateway) -> Option<Switches> {
    let directory = gateway.merchants().directory().await.ok()?;
    gateway.switches(directory.default_merchant.as_ref()?).glance().await.ok()
}

/// The request names its merchant only through the order, so that merchant's key is tried first.
async fn signed_order(gateway: &Gateway, fields: &Fields) -> Result<Stored<Order>, ShopError> {
    match find_public(gateway, order_code(fields)?).await {
        Ok(order) if has_signed(gateway, &order.merchant, fields).await? => return Ok(order),
        Ok(_) | Err(Error::Denied(_)) => {}
        Err(error) => return Err(error.into()),
    }
    // Neither refusal may tell whether another merchant has the order.
    for merchant in &gateway.merchants().directory().await?.merchants {
        if has_signed(gateway, merchant, fields).await? {
            return Err(Denial::NoSuchOrder.into());
        }
    }
    Err(ShopError::unauthorized("sign does not match the parameters"))
}

async fn has_signed(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
) -> Result<bool, Error> {
    let merchant = gateway.merchants().get(merchant).await?;
    let is_signed =
        merchant.settings.shop.as_ref().is_some_and(|shop| signature::is_signed(fields, &shop.key));
    Ok(is_signed && is_in_business(gateway, &merchant).await?)
}

fn check_price(fields: &Fields, order: &Order) -> Result<(), InputError> {
    let must = format!("be the amount due, {} yuan", order.amount.yuan());
    let is_due = |text: &str| (Fen::parse_yuan(text) == Ok(order.amount)).then_some(());
    fields.optional("price", |field| field.parse(&must, is_due)).map(drop)
}
