//! The business system that is calling, and the accounts and orders that it may name.

use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::merchants::WalletSettings;
use feiqian_shared::model::{Api, Denial, MerchantId, Order, OrderId, WalletId};
use feiqian_shared::payments::orders::Orders;
use feiqian_shared::store::Stored;

use super::{Code, WalletError};
use crate::web::signature::Vocabulary;
use crate::web::{Fields, InputError, signature};

const SYSTEM_FIELDS: [&str; 5] = ["api_service_code", "client_code", "sign", "v", "nonce_str"];
const REQUEST_FIELDS: Vocabulary = Vocabulary {
    names: &[
        "account_id",
        "account_type",
        "alipay_page",
        "api_service_code",
        "biz_trade_no",
        "callback_url",
        "client_code",
        "consume_fee",
        "description",
        "gateway_code",
        "item_name",
        "nonce_str",
        "open_id",
        "order_id",
        "pay_scene",
        "payment_fee",
        "return_url",
        "type",
    ],
    urls: &["callback_url", "return_url"],
    not_in_urls: &["api_service_code", "client_code", "nonce_str", "payment_fee"],
};
const NONCE_WINDOW: Duration = Duration::from_hours(30 * 24);

pub(super) struct Client<'a> {
    pub(super) gateway: &'a Gateway,
    pub(super) code: &'a str,
    pub(super) merchant: MerchantId,
    pub(super) settings: WalletSettings,
}

impl<'a> Client<'a> {
    /// The nonce is used up last, so that nobody without the key can use one up.
    pub(super) async fn authenticate(
        gateway: &'a Gateway,
        fields: &'a Fields,
    ) -> Result<Client<'a>, WalletError> {
        for name in SYSTEM_FIELDS {
            fields.required(name).map_err(|error| Code::NoSysProp.saying(error))?;
        }
        let code = fields.raw("client_code").unwrap_or_default();
        let unknown = || Code::NoAuth.saying("client_code is not a known client");
        let directory = gateway.merchants().directory().await?;
        let merchant = directory.by_wallet_client(code).ok_or_else(unknown)?;
        let merchant = gateway.merchants().get(merchant).await?;
        let settings = merchant.settings.wallet.as_ref().ok_or_else(unknown)?;
        if !signature::is_signed(fields, settings.clients.get(code).ok_or_else(unknown)?) {
            return Err(Code::SignError.saying("签名失败"));
        }

        REQUEST_FIELDS.check_all(fields)?;
        let nonce = fields.required("nonce_str")?;
        let caller = format!("{}/{code}", Api::Wallet);
        if !gateway.claim_nonce(&caller, &nonce.identifier(32)?, NONCE_WINDOW).await? {
            return Err(nonce.invalid("was used in the last 30 days").into());
        }
        Ok(Client { gateway, code, merchant: merchant.id.clone(), settings: settings.clone() })
    }

    pub(super) fn orders(&self) -> Orders<'_> {
        self.gateway.orders(&self.merchant)
    }

    /// The order that `order_id` names, if this client placed it.
    pub(super) async fn order(&self, fields: &Fields) -> Result<Stored<Order>, WalletError> {
        let id = OrderId::parse(fields.required("order_id")?.scalar()?);
        let order = self.orders().get_in(Api::Wallet, &id.ok_or(Denial::NoSuchOrder)?).await?;
        if order.reference.scope == self.code { Ok(order) } else { Err(Denial::NoSuchOrder.into()) }
    }

    /// Accounts belong to the merchant, so all its clients share them.
    pub(super) fn account(&self, fields: &Fields) -> Result<WalletId, InputError> {
        let known = |name| self.settings.account_types.iter().find(|known| *known == name).cloned();
        let account_type = fields.required("account_type")?;
        Ok(WalletId {
            account_type: account_type.parse("be one of the merchant's account types", known)?,
            account_id: fields.required("account_id")?.identifier(64)?,
        })
    }
}
