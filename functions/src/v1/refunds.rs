//! Refunds, immediate and delayed.

use std::time::Duration;

use feiqian_shared::books::search::{CursorPosition, SortOrder};
use feiqian_shared::model::{Api, Denial, Details, NewRefund, Order, Refund, RefundCause};
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
use futures_util::{StreamExt, TryStreamExt, future, stream};
use serde_json::Value;

use super::details::RefundDetails;
use super::error::ApiError;
use super::expand::{Expand, Shape};
use super::idempotency::{Operation, Run, post};
use super::ids::{Id, Kind};
use super::list::{MAX_ID_CHARS, PageRequest};
use super::objects::OrderView;
use super::params::{Names, Params};
use super::{ApiKey, form, metadata};
use crate::web::{Request, Response};

const MAX_DELAY_SECS: u64 = 30 * 24 * 3600;
const CREATE: Names = Names {
    read: "amount charge currency delay_seconds expand metadata payment_intent reason",
    ignored: "instructions_email",
    unsupported: "customer origin refund_application_fee reverse_transfer",
};

/// `POST /v1/refunds`
pub(crate) async fn create(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<Create>(gateway, &key, request).await
}

/// `POST /v1/refunds/{id}/cancel`: takes back a refund that has not been sent.
pub(crate) async fn cancel(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<Cancel>(gateway, &key, request).await
}

/// `GET /v1/refunds/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(find(gateway, &key, request).await)
}

/// `GET /v1/refunds`
pub(crate) async fn list(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

struct Create;

impl Operation for Create {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&CREATE)?;
        params.currency()?;
        let expand = Expand::read(params, Shape::Object(Kind::Refund))?;
        let reason = params.word("reason", "duplicate fraudulent requested_by_customer")?;
        let delay_secs =
            params.integer("delay_seconds", 0..=MAX_DELAY_SECS)?.filter(|secs| *secs > 0);
        let new = NewRefund {
            reference: run.token.to_owned(),
            amount: params.amount("amount")?,
            delay: delay_secs.map(Duration::from_secs),
            details: Details::new(&RefundDetails {
                reason: reason.map(str::to_owned),
                metadata: metadata::read(params)?,
            }),
            ..NewRefund::default()
        };
        if params.is_emptied("amount") {
            // Otherwise a variable that was never set would refund everything.
            params.require("amount", new.amount)?;
        }
        let order = named_order(run.gateway, run.key, params).await?;
        let order = order.ok_or_else(|| ApiError::missing("payment_intent"))?;
        let (order, refund) = run.orders.refund(order, &new).await.map_err(refusal)?;
        OrderView::new(run.key.site(), &order)?.refund(&refund, &expand)
    }
}

fn refusal(error: Error) -> ApiError {
    match error {
        Error::Denied(Denial::RefundTooLarge { refundable }) if refundable.is_zero() => {
            ApiError::invalid_request("The charge has already been refunded in full.")
                .with_code("charge_already_refunded")
        }
        Error::Denied(Denial::RefundTooLarge { refundable }) => ApiError::invalid(
            "amount",
            format!("must be at most the {refundable} fen that are not refunded yet"),
        )
        .with_code("amount_too_large"),
        Error::Denied(Denial::NotPaid) => {
            ApiError::invalid("payment_intent", "has not succeeded, so there is nothing to refund")
                .with_code("payment_intent_unexpected_state")
        }
        Error::Denied(Denial::TooManyRefunds) => ApiError::invalid_request(
            "A charge takes at most 50 refunds, with 48 KiB of metadata in all.",
        ),
        error => error.into(),
    }
}

struct Cancel;

impl Operation for Cancel {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        run.params.check(&Names::only("expand"))?;
        let expand = Expand::read(&run.params, Shape::Object(Kind::Refund))?;
        let (order, refund) = Id::in_path(run.request).refund(run.gateway, run.key).await?;
        let order = run.orders.cancel_refund(order, &refund.number).await?;
        OrderView::new(run.key.site(), &order)?
            .refund(order.refund(&refund.number).unwrap_or(&refund), &expand)
    }
}

async fn find(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names::only("expand"))?;
    let expand = Expand::read(&params, Shape::Object(Kind::Refund))?;
    let (order, refund) = Id::in_path(request).refund(gateway, key).await?;
    OrderView::new(key.site(), &order)?.refund(&refund, &expand)
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names::only(
        "charge created ending_before expand limit payment_intent starting_after",
    ))?;
    let page = PageRequest::read(&params, Kind::Refund)?;
    let cursor = match page.cursor_id() {
        Some(id) => page.cursor(Some(position(&id.refund(gateway, key).await?.1))),
        None => page.cursor(None),
    };
    let found = match named_order(gateway, key, &params).await? {
        Some(order) => {
            let mut refunds = order.refunds.clone();
            refunds.retain(|refund| cursor.admits(&position(refund)));
            refunds.sort_by_key(position);
            if cursor.sort_order == SortOrder::NewestFirst {
                refunds.reverse();
            }
            stream::iter(refunds).map(move |refund| Ok((Order::clone(&order), refund))).boxed()
        }
        None => gateway.search(key.merchant()).listed_refunds(Api::V1, &cursor),
    };
    let show = |(order, refund): (Order, Refund)| {
        if refund.cause == RefundCause::Unwanted {
            return Ok(None);
        }
        OrderView::new(key.site(), &order)?.refund(&refund, page.expand.within("data")).map(Some)
    };
    page.page("/v1/refunds", found.err_into().try_filter_map(|it| future::ready(show(it))).boxed())
        .await
}

fn position(refund: &Refund) -> CursorPosition {
    (refund.requested_at, refund.number.to_string())
}

/// The order that `payment_intent` or `charge` names.
async fn named_order(
    gateway: &Gateway,
    key: &ApiKey,
    params: &Params<'_>,
) -> Result<Option<Stored<Order>>, ApiError> {
    let (param, kind, id) = match (
        params.text("payment_intent", MAX_ID_CHARS)?,
        params.text("charge", MAX_ID_CHARS)?,
    ) {
        (Some(intent), Some(charge))
            if Kind::Intent.number_in(&intent) != Kind::Charge.number_in(&charge) =>
        {
            return Err(params.invalid("charge", "is not the charge of payment_intent"));
        }
        (Some(id), _) => ("payment_intent", Kind::Intent, id),
        (None, Some(id)) => ("charge", Kind::Charge, id),
        (None, None) => return Ok(None),
    };
    Id::in_param(param, &id).order(gateway, key, kind).await.map(Some)
}
