//! `create_order_and_pay`: both steps, with all their checks made before anything is stored.

use feiqian_shared::Error;
use feiqian_shared::model::{Denial, OrderId};
use serde::Serialize;

use super::create_order::{OrderType, new_order};
use super::create_pay::{PayRequest, Paying, not_enough};
use super::{Client, Code, WalletError};
use crate::web::Fields;

#[derive(Serialize)]
pub(super) struct Started {
    order_id: OrderId,
    #[serde(flatten)]
    paying: Paying,
}

pub(super) async fn serve(client: &Client<'_>, fields: &Fields) -> Result<Started, WalletError> {
    if OrderType::read(fields)? == OrderType::Consume {
        return Err(Code::ConsumeNotSupport.with_message("place a consume order with create_order"));
    }
    let new = new_order(client, fields)?;
    let request = PayRequest::read(client, fields).await?;
    if !request.covers(client, &client.account(fields)?, new.amount).await? {
        // A repeat must be reported as a duplicate, even if the first request has spent the
        // balance.
        return Err(match client.orders().find(&new.reference).await {
            Ok(first) => Denial::Duplicate(first.id.clone()).into(),
            Err(Error::Denied(Denial::NoSuchOrder)) => not_enough(),
            Err(error) => error.into(),
        });
    }
    let order = client.orders().place(&new).await?;
    let order_id = order.id.clone();
    let paying =
        request.start(client, order).await.map_err(|error| error.with_order_id(&order_id))?;
    Ok(Started { order_id, paying })
}
