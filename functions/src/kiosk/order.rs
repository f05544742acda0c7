//! Ordering.

use std::collections::BTreeMap;
use std::time::Duration;

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{
    Api, ChannelId, Denial, Details, NewAttempt, NewOrder, OnRepeat, Order, Reference, Scene,
    UnreadableDetails,
};
use feiqian_shared::money::Fen;
use feiqian_shared::payments::orders::Started;
use feiqian_shared::time::Timestamp;
use feiqian_shared::{Error, Gateway};
use serde::Serialize;

use super::view::{self, OrderDetails};
use super::{ApiKey, KioskError, order_time};
use crate::web::{Fields, InputError, Json, Request};

const MAX_LINES: usize = 200;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Ordered {
    id: String,
    order_status: &'static str,
    order_pseudo_no: String,
    order_id: String,
    code_url: String,
    err_code: &'static str,
    err_desc: &'static str,
    remark: &'static str,
}

/// `POST /api/pay/wx/order`: a device orders from the catalogue and gets a QR code.
pub(crate) async fn order(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<Json<Ordered>, KioskError> {
    let placed = place(gateway, &key, request).await;
    placed.map(Json).map_err(|error| order_failure(error, request))
}

/// Adds the fields that every reply of this endpoint has, even a failure.
pub(crate) fn order_failure(error: KioskError, request: &Request) -> KioskError {
    let error = error.with_echo(request, &["id", "orderPseudoNo"]);
    error.with("orderStatus", "FAIL").with("orderId", "").with("codeUrl", "")
}

async fn place(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Ordered, KioskError> {
    let merchant = gateway.merchants().get(key.merchant()).await?;
    let fields = request.fields()?.with_brackets_nested()?;
    let id = fields.present("id")?.text(64)?;
    let new = new_order(&merchant, &fields)?;
    let mut attempt = NewAttempt::new(ChannelId::Wechat, Scene::Qr);
    attempt.lifetime = new.lifetime.unwrap_or(attempt.lifetime);

    let orders = gateway.orders(&merchant.id);
    let order = match orders.place_and_pay(&new, &attempt).await {
        Ok(Started { order, launch: Ok(_), .. }) => order,
        Ok(Started { order, launch: Err(error), .. }) => {
            let error = KioskError::from(Error::from(error));
            return Err(error.with("orderId", &view::order_id(&order.id)));
        }
        // A repeat gets the first reply again, even after the order has ended.
        Err(Error::Denied(Denial::AlreadyPaid | Denial::NotPayable)) => {
            orders.find(&new.reference).await?
        }
        Err(error) => return Err(error.into()),
    };
    let ended = if order.is_paid() { Denial::AlreadyPaid } else { Denial::NotPayable };
    let (_, code_url) = view::code_url(&order).ok_or(ended)?;
    Ok(Ordered {
        id,
        order_status: "SUCCESS",
        order_pseudo_no: new.reference.number,
        order_id: view::order_id(&order.id),
        code_url: code_url.to_owned(),
        ..Ordered::default()
    })
}

fn new_order(merchant: &Merchant, fields: &Fields) -> Result<NewOrder, InputError> {
    let reference = Reference {
        api: Api::Kiosk,
        number: fields.required("orderPseudoNo")?.identifier(64)?,
        scope: fields.required("robotUid")?.identifier(64)?,
    };
    fields.required("payMethod")?.one_of(&[("NATIVE", ())])?;
    let vendor = fields.required("venderCode")?;
    let (settings, prices) = vendor.parse("be one of the merchant's vendor codes", |code| {
        let settings = merchant.settings.kiosk.as_ref()?;
        Some((settings, settings.vendors.get(code)?))
    })?;
    let (items, total) = price(fields, prices)?;
    let purchase = OrderDetails {
        time: fields
            .required("orderTime")?
            .parse("be like 2017-02-24T10:51:41+08:00", order_time::read)?,
        vendor: vendor.scalar()?.to_owned(),
        user: fields.present("venderUser")?.text(128)?,
        model: fields.required("robotModel")?.text(64)?,
        items,
    };
    let description = fields.present("orderDesc")?.text(512)?;
    let subject = if description.is_empty() { merchant.settings.name.clone() } else { description };
    Ok(NewOrder {
        on_repeat: OnRepeat::ReplayIf {
            is_same_sale,
            terms: serde_json::json!([purchase.vendor, purchase.items]).to_string(),
        },
        lifetime: Some(Duration::from_mins(settings.expiry_mins.into())),
        details: Details::new(&purchase),
        ..NewOrder::new(reference, subject, total)
    })
}

/// `orderPseudoNo` is only a login minute and a counter, so a new sale can reuse an old number.
fn is_same_sale(new: &NewOrder, order: &Order, now: Timestamp) -> Result<bool, UnreadableDetails> {
    if order.is_payable(now) {
        return Ok(true);
    }
    let (new, old): (OrderDetails, OrderDetails) = (new.details.decode()?, order.details.decode()?);
    Ok((new.time, new.user) == (old.time, old.user))
}

fn price(
    fields: &Fields,
    prices: &BTreeMap<String, Fen>,
) -> Result<(BTreeMap<String, u64>, Fen), InputError> {
    let (mut items, mut total) = (BTreeMap::new(), Fen::ZERO);
    for line in fields.required("orderList")?.objects(1..=MAX_LINES)? {
        let item = line.required("itemId")?;
        let (id, price) = prices.get_key_value(item.scalar()?).ok_or_else(|| {
            item.invalid(format!("is not in the catalogue: {}", item.text(64).unwrap_or_default()))
        })?;
        let field = line.required("itemQty")?;
        let quantity = field.whole_number(1..=Fen::MAX_PAYMENT.get())?;
        let sum =
            price.checked_mul(quantity).and_then(|cost| total.checked_add(cost)?.payable().ok());
        total = sum.ok_or_else(|| {
            field.invalid(format!("takes the total past {} fen", Fen::MAX_PAYMENT))
        })?;
        *items.entry(id.clone()).or_default() += quantity;
    }
    Ok((items, total))
}
