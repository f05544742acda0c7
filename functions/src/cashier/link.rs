//! The part of a URL that lets a payer's browser see one order.

use feiqian_shared::model::{Denial, Order, OrderId};
use feiqian_shared::signing::same_hex;
use feiqian_shared::store::Stored;
use feiqian_shared::{Gateway, Result};

/// An id alone would not do: it follows from the caller's number, which is easy to guess.
pub(crate) fn link(order: &Order) -> String {
    format!("{}-{}", order.id, order.link_secret)
}

/// A wrong secret looks exactly like a missing order.
pub(crate) async fn follow_link(gateway: &Gateway, link: &str) -> Result<Stored<Order>> {
    let (id, secret) = link.split_once('-').ok_or(Denial::NoSuchOrder)?;
    let order = gateway.any_order(&OrderId::parse(id).ok_or(Denial::NoSuchOrder)?).await?;
    let opens = |order: &Stored<Order>| !secret.is_empty() && same_hex(secret, &order.link_secret);
    Ok(order.filter(opens).ok_or(Denial::NoSuchOrder)?)
}
