//! The pos API: point-of-sale clients that use their own numbers for stores, terminals and sales.

mod auth;
mod input;
mod notification;
mod pay;
mod precreate;
mod query;
mod refund;
mod reply;
mod revoke;
mod sale;
mod sites;
pub(crate) mod store;
pub(crate) mod terminal;
mod view;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use auth::ApiKey;
use feiqian_shared::merchants::{Merchant, PosSettings};
use feiqian_shared::model::{Api, Order, Reference};
use feiqian_shared::payments::orders::Orders;
use feiqian_shared::payments::tills::{Site, Tills};
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
pub(crate) use notification::NOTIFICATION_FORMAT;
pub(crate) use pay::pay;
pub(crate) use precreate::precreate;
pub(crate) use query::query;
pub(crate) use refund::refund;
use reply::{Code, PosReply};
pub(crate) use revoke::revoke;

use crate::web::{Fields, InputError, Request};

/// An authenticated request.
struct Call<'a> {
    gateway: &'a Gateway,
    merchant: Arc<Merchant>,
    settings: PosSettings,
    fields: Fields,
}

impl<'a> Call<'a> {
    fn new(gateway: &'a Gateway, key: ApiKey, request: &Request) -> Result<Call<'a>, InputError> {
        let (merchant, settings) = key.into_parts();
        Ok(Call { gateway, merchant, settings, fields: request.fields()?.with_brackets_nested()? })
    }

    fn orders(&self) -> Orders<'_> {
        self.gateway.orders(&self.merchant.id)
    }

    fn tills(&self) -> Tills<'_> {
        self.gateway.tills(&self.merchant.id)
    }

    fn max_wait(&self) -> Duration {
        Duration::from_secs(self.settings.hold_secs.into())
    }

    /// The calling terminal, which is created or moved to its store if necessary. Call this after
    /// reading every other field, so that bad input changes nothing.
    async fn terminal(&self) -> Result<Site, PosReply> {
        let part = |name| self.fields.required(name)?.object();
        let terminal = sites::terminal(&part("client_terminal")?, self.gateway.reach())?;
        let store = sites::store(&part("client_store")?)?;
        Ok(self.tills().prepare(&terminal, &store).await?)
    }

    /// The order that `sn`, or else `client_sn`, names. The calling terminal is registered first.
    /// Any store may use an `sn`, which is unique, but a `client_sn` must belong to the caller.
    async fn order(&self) -> Result<Stored<Order>, PosReply> {
        let orders = self.orders();
        if let Some(sn) = input::scanned_number(&self.fields, "sn", 64)? {
            return Ok(orders.find_sale(Api::Pos, &sn, &self.terminal().await?.number).await?);
        }
        let number = self.fields.optional_text("client_sn", 64)?;
        let number = number.ok_or_else(|| InputError::missing("sn 或 client_sn"))?;
        let terminal = self.terminal().await?;
        match orders.find(&reference(number.clone())).await {
            Ok(order) if sale::is_visible_to(&order, &terminal)? => Ok(order),
            Ok(_) => Err(PosReply::fail(Code::TAKEN_BY_ANOTHER_STORE)),
            // A payer's wallet shows our trade number as the merchant's, so cashiers enter it here
            // too.
            Err(Error::Denied(_)) => {
                Ok(orders.find_sale(Api::Pos, &number, &terminal.number).await?)
            }
            Err(error) => Err(error.into()),
        }
    }
}

fn reference(client_sn: String) -> Reference {
    Reference { api: Api::Pos, scope: String::new(), number: client_sn }
}
