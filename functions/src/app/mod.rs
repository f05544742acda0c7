//! The app API: mobile apps under `/api/v1/`, and mobile web pages under `/web/`.

mod auth;
mod error;
mod notification;
mod pay;
mod purchase;
mod query;
mod refund;
mod refund_query;
mod report;
pub mod signature;
mod visit;
mod web_cancel;
mod web_pay;
mod web_resume;
mod web_return;

pub(crate) use auth::{ResumeLink, SignedLink, SignedRequest};
pub(crate) use error::WebError;
pub(crate) use notification::NOTIFICATION_FORMAT;
pub(crate) use pay::pay;
pub(crate) use query::query;
pub(crate) use refund::refund;
pub(crate) use refund_query::refund_query;
use serde::Serialize;
pub(crate) use web_cancel::web_cancel;
pub(crate) use web_pay::web_pay;
pub(crate) use web_resume::web_resume;
pub(crate) use web_return::web_return;

use crate::web::Json;

/// Every reply under `/api/v1/`, always with HTTP 200.
#[derive(Serialize)]
pub(crate) struct Envelope<T> {
    status: u16,
    message: Option<String>,
    data: T,
}

type AppResult<T> = Result<Json<Envelope<T>>, error::AppError>;

fn success<T>(data: T) -> Json<Envelope<T>> {
    Json(Envelope { status: 0, message: None, data })
}
