//! Paying in the shop's app.

use feiqian_shared::model::NewAttempt;
use feiqian_shared::model::{Denial, Launch, MerchantId, Order, Scene, Switches};
use feiqian_shared::money::Fen;
use feiqian_shared::payments::orders::Started;
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
use futures_util::future::join;
use http::StatusCode;
use serde_json::json;

use crate::shop::channels::Choice;
use crate::shop::is_in_business;
use crate::shop::order_host::OrderHost;
use crate::shop::{Answer, Data, ShopError, find_public, order_code};
use crate::shop::{SIGNED_FIELDS, host_order, is_the_hosts, look_up};
use crate::web::{Fields, InputError, Request, signature};

/// `POST /payment/toPay.do`, or `GET`: gives what the wallet's SDK needs to take the payment.
pub(crate) async fn to_pay(gateway: &Gateway, request: &Request) -> Answer<String> {
    let fields = request.fields()?;
    fields.raw("sign").ok_or(ShopError::unauthorized("sign is required"))?;
    let (signed, usual) = join(signed_order(gateway, &fields), usual_switches(gateway)).await;
    let (merchant, order) = signed?;
    let merchant = &merchant;
    request.concerns(merchant);
    SIGNED_FIELDS.check_all(&fields)?;
    let choice = Choice::read(&fields)?;
    if let Some(order) = &order {
        check_price(&fields, order.amount)?;
    }
    let switches = match usual.filter(|switches| switches.merchant == *merchant) {
        Some(switches) => switches,
        None => gateway.switches(merchant).read_eventually_consistent().await?,
    };
    if !choice.channel.is_open(&switches) {
        let message = format!("payChannel {} is closed", choice.code());
        return Err(ShopError::new(StatusCode::CONFLICT, message));
    }

    let attempt = choice.attempt(Scene::App);
    let started = match order {
        Some(order) if !is_the_hosts(&order) || !order.is_payable(gateway.world().now()) => {
            gateway.orders(merchant).pay(order, &attempt).await?
        }
        _ => pay_hosts_order(gateway, merchant, &fields, attempt).await?,
    };
    Ok(Data(match started.launch.map_err(Error::from)? {
        Launch::Parameters(parameters) => json!(parameters).to_string(),
        Launch::OrderString(text) | Launch::QrCode(text) | Launch::Redirect(text) => text,
    }))
}

/// The host is asked every time, since it may have closed the order or changed its price.
async fn pay_hosts_order(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
    attempt: NewAttempt,
) -> Result<Started, ShopError> {
    let merchant = gateway.merchants().get(merchant).await?;
    let new = host_order::fetch(gateway, &merchant, order_code(fields)?).await?;
    check_price(fields, new.amount)?;
    let notify_url = OrderHost::of(gateway, &merchant).and_then(|host| host.update_url().ok());
    let attempt = NewAttempt { notify_url, ..attempt };
    match gateway.orders(&merchant.id).place_and_pay(&new, &attempt).await {
        Err(Error::Denied(Denial::NumberReused)) => {
            let message = "the order host has changed payFee since a payment was started";
            Err(ShopError::new(StatusCode::CONFLICT, message))
        }
        started => Ok(started?),
    }
}

/// The default merchant's. Reading them beside the order saves most payers a round trip.
async fn usual_switches(gateway: &Gateway) -> Option<Switches> {
    let directory = gateway.merchants().directory().await.ok()?;
    gateway.switches(directory.default_merchant.as_ref()?).read_eventually_consistent().await.ok()
}

/// The merchant who has signed, and the order unless only its host knows it yet. An order of ours
/// names its merchant, so that merchant's key is tried first.
async fn signed_order(
    gateway: &Gateway,
    fields: &Fields,
) -> Result<(MerchantId, Option<Stored<Order>>), ShopError> {
    let code = order_code(fields)?;
    match find_public(gateway, code).await {
        Ok(order) if has_signed(gateway, &order.merchant, fields).await? => {
            return Ok((order.merchant.clone(), Some(order)));
        }
        Ok(_) | Err(Error::Denied(_)) => {}
        Err(error) => return Err(error.into()),
    }
    let directory = gateway.merchants().directory().await?;
    let named = match fields.raw("merchant") {
        Some(id) => directory.merchant(id),
        None => directory.default_merchant.as_ref(),
    };
    if let Some(merchant) = named
        && has_signed(gateway, merchant, fields).await?
    {
        return Ok((merchant.clone(), look_up(gateway, merchant, code).await?));
    }
    // Neither refusal may tell whether another merchant has the order.
    for merchant in &directory.merchants {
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

fn check_price(fields: &Fields, due: Fen) -> Result<(), InputError> {
    let must = format!("be the amount due, {} yuan", due.yuan());
    let is_due = |text: &str| (Fen::parse_yuan(text) == Ok(due)).then_some(());
    fields.optional("price", |field| field.parse(&must, is_due)).map(drop)
}
