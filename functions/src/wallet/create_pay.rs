//! `create_pay`: starts a payment of an order at one gateway.

use std::collections::BTreeMap;

use feiqian_shared::Error;
use feiqian_shared::model::{
    AppKind, ChannelError, Denial, Launch, NewAttempt, Order, Scene, WalletId,
};
use feiqian_shared::money::Fen;
use feiqian_shared::store::Stored;
use serde::Serialize;
use serde_json::{Value, json};

use super::create_order::{OrderDetails, OrderType};
use super::gateways::PayGateway;
use super::payer_return::for_alipay;
use super::{Client, Code, WalletError};
use crate::web::{Fields, InputError};

/// A request to pay, with every field checked.
pub(super) struct PayRequest {
    gateway: PayGateway,
    scene_name: String,
    scene: Scene,
    /// The WeChat app that `js_sdk` runs in, if it is not the merchant's main one.
    app_id: Option<String>,
    payment_fee: Fen,
    handling_fee: Fen,
}

#[derive(Serialize)]
pub(super) struct Paying {
    /// One entry, named after the scene.
    data: BTreeMap<String, Value>,
}

pub(super) async fn serve(client: &Client<'_>, fields: &Fields) -> Result<Paying, WalletError> {
    fields.required("order_id")?;
    let request = PayRequest::read(client, fields).await?;
    let order = client.order(fields).await?;
    if OrderDetails::of(&order)?.order_type == OrderType::Consume {
        return Err(Code::OrderTypeNotSupport.with_message("a consume order takes no payment"));
    }
    if !order.is_payable(client.gateway.world().now()) {
        return Err(Denial::NotPayable.into());
    }
    if let Some(wallet) = &order.wallet
        && !request.covers(client, &wallet.id, order.amount).await?
    {
        return Err(not_enough());
    }
    request.start(client, order).await
}

pub(super) fn not_enough() -> WalletError {
    Code::NotEnoughPaymentFee.with_message("payment_fee and the balance do not cover consume_fee")
}

impl PayRequest {
    pub(super) async fn read(
        client: &Client<'_>,
        fields: &Fields,
    ) -> Result<PayRequest, WalletError> {
        let gateway = PayGateway::read(fields)?;
        let scene_name = fields.required("pay_scene")?.scalar()?;
        let payment_fee = fields.required("payment_fee")?.positive_fen()?;
        let scene = gateway.scene(scene_name, fields)?;
        let app_id = fields.optional("app_id", |field| field.identifier(32));
        let app_id = if let Scene::InWallet { .. } = scene { app_id? } else { None };
        if let Some(app_id) = &app_id {
            let merchant = client.gateway.merchants().get(&client.merchant).await?;
            let apps = [AppKind::ServiceAccount, AppKind::MiniProgram]
                .map(|kind| merchant.settings.payer_apps(gateway.channel, kind));
            if !apps.concat().contains(app_id) {
                let problem = "must be one of the merchant's service accounts or mini programs";
                return Err(InputError::invalid("app_id", problem).into());
            }
        }
        Ok(PayRequest {
            gateway,
            scene_name: scene_name.to_owned(),
            scene,
            app_id,
            payment_fee,
            handling_fee: payment_fee.share((gateway.fee_basis_points)(&client.settings)),
        })
    }

    /// Whether the present balance and this recharge add up to `consume_fee`.
    pub(super) async fn covers(
        &self,
        client: &Client<'_>,
        account: &WalletId,
        consume_fee: Fen,
    ) -> Result<bool, Error> {
        let short = consume_fee.saturating_sub(self.payment_fee.saturating_sub(self.handling_fee));
        let wallets = client.gateway.wallets(&client.merchant);
        Ok(short.is_zero() || wallets.get(account).await?.balance >= short)
    }

    pub(super) async fn start(
        self,
        client: &Client<'_>,
        order: Stored<Order>,
    ) -> Result<Paying, WalletError> {
        let details = OrderDetails::of(&order)?;
        let merchant = client.gateway.merchants().get(&client.merchant).await?;
        let is_page = matches!(self.scene, Scene::DesktopWeb | Scene::MobileWeb);
        let mut attempt = NewAttempt {
            recharge: Some(self.payment_fee),
            handling_fee: self.handling_fee,
            counts_repeats: true,
            notify_url: Some(details.callback_url),
            ..NewAttempt::new(self.gateway.channel, self.scene)
        };
        attempt.context.payer_app = self.app_id;
        let return_url = details.return_url.filter(|_| is_page);
        attempt.context.return_url = return_url.map(|url| for_alipay(url, &merchant, &order));

        let value = match client.orders().pay(order, &attempt).await?.launch {
            Ok(Launch::QrCode(text) | Launch::Redirect(text) | Launch::OrderString(text)) => {
                json!(text)
            }
            Ok(Launch::Parameters(parameters)) => json!(parameters),
            Err(error @ ChannelError::Refused(_)) => {
                return Err(self.gateway.refusal.with_message(error));
            }
            Err(error) => return Err(Error::from(error).into()),
        };
        Ok(Paying { data: BTreeMap::from([(self.scene_name, value)]) })
    }
}
