//! `create_order`: a recharge to be paid later, or a consumption that happens at once.

use feiqian_shared::model::{
    Api, Details, NewOrder, OnRepeat, Order, OrderId, Reference, WalletOrder,
};
use feiqian_shared::world::{Reach, check_url};
use serde::{Deserialize, Serialize};

use super::{Client, Code, WalletError, notification};
use crate::web::{Fields, InputError};

const MAX_URL_CHARS: usize = 1024;

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum OrderType {
    #[default]
    Recharge,
    Consume,
    RechargeConsume,
}

/// The wallet API's fields that are stored with an order.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct OrderDetails {
    pub(super) order_type: OrderType,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    pub(super) callback_url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) return_url: Option<String>,
}

impl OrderDetails {
    pub(super) fn of(order: &Order) -> feiqian_shared::Result<OrderDetails> {
        Ok(order.details.decode()?)
    }
}

#[derive(Serialize)]
pub(super) struct Created {
    order_id: OrderId,
}

pub(super) async fn serve(client: &Client<'_>, fields: &Fields) -> Result<Created, WalletError> {
    let order = client.orders().place(&new_order(client, fields)?).await?;
    Ok(Created { order_id: order.id.clone() })
}

impl OrderType {
    pub(super) fn read(fields: &Fields) -> Result<OrderType, InputError> {
        fields.required("type")?.one_of(&[
            ("recharge", OrderType::Recharge),
            ("consume", OrderType::Consume),
            ("recharge_consume", OrderType::RechargeConsume),
        ])
    }
}

pub(super) fn new_order(client: &Client<'_>, fields: &Fields) -> Result<NewOrder, WalletError> {
    let order_type = OrderType::read(fields)?;
    let number =
        fields.required("biz_trade_no")?.parse("be 1 to 64 letters and digits", |text| {
            (text.len() <= 64 && text.bytes().all(|byte| byte.is_ascii_alphanumeric()))
                .then_some(text)
        })?;
    let account = client.account(fields)?;
    let subject = fields.required("item_name")?.text(64)?;
    let consume_fee = fields.required("consume_fee")?.fen()?;

    let callback_url = fields.required("callback_url")?.text(MAX_URL_CHARS)?;
    // Only the payer's browser opens `return_url`, so it may be on any network.
    let return_url = fields.optional_text("return_url", MAX_URL_CHARS)?;
    let return_url =
        return_url.map(|text| url("return_url", &text, Reach::Anywhere)).transpose()?;
    let details = OrderDetails {
        order_type,
        description: fields.optional_text("description", 512)?,
        callback_url: url("callback_url", &callback_url, client.gateway.reach())?,
        return_url,
    };

    if client.settings.sign_callback_query {
        notification::own_query(&details.callback_url)
            .map_err(|error| Code::UrlError.with_message(error))?;
    }
    let user = Some(account.account_id.clone());
    let wallet = match (order_type, consume_fee.is_zero()) {
        (OrderType::Recharge, true) | (OrderType::RechargeConsume, false) => {
            WalletOrder::Recharge(account)
        }
        (OrderType::Consume, false) => WalletOrder::Consume(account),
        (OrderType::Recharge, false) => {
            return Err(Code::ConsumeMustZero.with_message("consume_fee must be 0 for a recharge"));
        }
        (OrderType::Consume | OrderType::RechargeConsume, true) => {
            return Err(Code::ConsumeMustGtZero.with_message("consume_fee must be at least 1 fen"));
        }
    };
    let reference =
        Reference { api: Api::Wallet, scope: client.code.clone(), number: number.to_owned() };
    Ok(NewOrder {
        on_repeat: OnRepeat::Refuse,
        user,
        wallet: Some(wallet),
        details: Details::new(&details),
        ..NewOrder::new(reference, subject, consume_fee)
    })
}

/// The URL in its normal form, which is ASCII and so fit for a request line or a header.
fn url(name: &str, text: &str, reach: Reach) -> Result<String, WalletError> {
    let checked = check_url(text, reach).map(String::from);
    checked.map_err(|problem| Code::UrlError.with_message(InputError::invalid(name, problem)))
}
