//! Everything around the gateway: AWS, the channels and the merchant's server. No socket is opened.

mod books;
mod channels;
mod codes;
mod doubts;
mod history;
mod index;
mod lambda;
mod merchant;
mod network;
mod outage;
mod payees;
mod payout_codes;
mod queues;
mod table;
mod transfers;

pub(crate) use books::{Trade, at_channel, has_gone_back, is_reversal};
pub(crate) use channels::{Channels, pay, refund_as_staff, rotate_certificate, send_callbacks};
pub(crate) use history::{History, Version};
pub(crate) use lambda::{actor, call_gateway, run_command, run_dispatcher};
pub(crate) use merchant::{HOST_ORDER, SHOP_PRICE, fen, host_price};
pub(crate) use network::SimulatedWorld;
pub(crate) use outage::run_outage;
pub(crate) use payees::read_payout;
pub(crate) use queues::Queues;
pub(crate) use table::Table;
pub(crate) use transfers::{Transfer, subscribe};

pub(crate) const TABLE_URL: &str = "http://127.0.0.1:9001";
pub(crate) const QUEUES_URL: &str = "http://127.0.0.1:9002";
pub(crate) const CHANNEL_URL: &str = "http://127.0.0.1:9003";
pub(crate) const MERCHANT_URL: &str = "http://127.0.0.1:9004";
pub(crate) const GATEWAY_URL: &str = "http://127.0.0.1:9005";

type Request = http::Request<bytes::Bytes>;
type Response = http::Response<bytes::Bytes>;

fn respond(status: u16, body: impl ToString) -> Response {
    http::Response::builder().status(status).body(body.to_string().into()).unwrap()
}

/// A query's or a form's fields, as a JSON object.
fn form(text: &[u8]) -> serde_json::Value {
    form_urlencoded::parse(text).into_owned().collect()
}
