//! The business system that is calling, and the accounts and orders that it may name.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::WalletSettings;
use feiqian_shared::model::{Api, Denial, MerchantId, Order, OrderId, WalletId};
use feiqian_shared::payments::orders::Orders;
use feiqian_shared::store::Stored;

use super::WalletError;
use crate::web::{Fields, InputError};

pub(super) struct Client<'a> {
    pub(super) gateway: &'a Gateway,
    pub(super) code: String,
    pub(super) merchant: MerchantId,
    pub(super) settings: WalletSettings,
}

impl Client<'_> {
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
