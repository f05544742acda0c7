//! The stand-in for Shouqianba. Requests enter at `routes`.

pub(crate) mod activation;
mod call;
mod envelope;
mod failure;
pub(crate) mod in_doubt;
pub(crate) mod notification;
mod order_fields;
mod payments;
mod refunds;
pub(crate) mod routes;
pub(crate) mod sites;
