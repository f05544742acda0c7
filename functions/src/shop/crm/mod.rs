//! The CRM: operators search orders, payments and refunds, and switch channels and refunds.

mod auth;
mod auto_refund_state;
mod filters;
mod operate_refund;
mod query_channels;
mod query_orders;
mod query_payments;
mod query_refunds;
mod rename_channel;
mod switch_channel;

pub(crate) use auth::{Reader, Writer};
pub(crate) use auto_refund_state::auto_refund_state;
use feiqian_shared::books::search::Page;
pub(crate) use operate_refund::operate_refund;
pub(crate) use query_channels::query_channels;
pub(crate) use query_orders::query_orders;
pub(crate) use query_payments::query_payments;
pub(crate) use query_refunds::query_refunds;
pub(crate) use rename_channel::rename_channel;
use serde::Serialize;
use serde_json::Value;
pub(crate) use switch_channel::switch_channel;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Listing {
    content: Vec<Value>,
    total_elements: u64,
}

/// How many channels a change was made to.
#[derive(Serialize)]
pub(crate) struct Updated {
    count: &'static str,
}

const ONE_UPDATED: Updated = Updated { count: "1" };

impl Listing {
    fn of<T>(page: &Page<T>, row: impl Fn(&T) -> Value) -> Listing {
        Listing { content: page.items.iter().map(row).collect(), total_elements: page.total }
    }
}
