//! Payment intents: orders whose attempts the merchant starts.

mod cancel;
mod confirm;
mod create;
mod method;
mod update;

use feiqian_shared::Gateway;
use feiqian_shared::model::{Collection, Order};
use serde_json::Value;

use super::details::OrderDetails;
use super::error::ApiError;
use super::expand::NOTHING;
use super::idempotency::{Run, post};
use super::ids::Kind;
use super::objects::{self, OrderView};
use super::params::{Names, Params};
use super::wallets::Wallet;
use super::{ApiKey, form, metadata};
use crate::web::{Request, Response};

const MAX_DESCRIPTION_CHARS: usize = 1000;
const MAX_EMAIL_CHARS: usize = 800;

/// `POST /v1/payment_intents`
pub(crate) async fn create(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<create::Create>(gateway, &key, request).await
}

/// `POST /v1/payment_intents/{id}`
pub(crate) async fn update(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<update::Update>(gateway, &key, request).await
}

/// `POST /v1/payment_intents/{id}/confirm`
pub(crate) async fn confirm(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<confirm::Confirm>(gateway, &key, request).await
}

/// `POST /v1/payment_intents/{id}/cancel`
pub(crate) async fn cancel(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<cancel::Cancel>(gateway, &key, request).await
}

/// `GET /v1/payment_intents/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(objects::retrieve(gateway, &key, request, Kind::Intent).await)
}

/// `GET /v1/payment_intents`
pub(crate) async fn list(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    let read = "created ending_before expand limit starting_after";
    params.check(&Names { unsupported: "customer customer_account", ..Names::only(read) })?;
    let list = (Kind::Intent, "/v1/payment_intents");
    super::list::orders(gateway, key, &params, list, Collection::Payments).await
}

/// The parameters that an intent takes both by itself and through a session.
pub(super) fn read_details(
    params: &Params<'_>,
    wallets: Vec<Wallet>,
) -> Result<OrderDetails, ApiError> {
    check_capture_method(params)?;
    Ok(OrderDetails {
        description: params.text("description", MAX_DESCRIPTION_CHARS)?,
        metadata: metadata::read(params)?,
        receipt_email: params.text("receipt_email", MAX_EMAIL_CHARS)?,
        wallets,
        ..OrderDetails::default()
    })
}

/// The wallets cannot hold money for a later capture.
fn check_capture_method(params: &Params<'_>) -> Result<(), ApiError> {
    params.word("capture_method", "automatic automatic_async").map(drop)
}

/// Adds the intent to an error, since integrations read its status there.
fn with_intent(error: ApiError, run: &Run<'_>, order: &Order) -> ApiError {
    let intent = OrderView::new(run.key.site(), order).map_err(ApiError::from);
    match intent.and_then(|view| view.object(Kind::Intent, &NOTHING)) {
        Ok(intent) => error.with("payment_intent", intent),
        Err(unreadable) => unreadable,
    }
}

fn unexpected_state(run: &Run<'_>, order: &Order, verb: &str) -> ApiError {
    let message = match OrderView::new(run.key.site(), order) {
        Ok(_) if Kind::Session.exists_in(order) => {
            format!(
                "You cannot {verb} a checkout session's payment intent. Expire the session instead."
            )
        }
        Ok(view) => format!(
            "You cannot {verb} this payment intent now. Its status is {}.",
            view.intent_status()
        ),
        Err(unreadable) => return unreadable.into(),
    };
    with_intent(
        ApiError::invalid_request(message).with_code("payment_intent_unexpected_state"),
        run,
        order,
    )
}
