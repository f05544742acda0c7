//! Querying an order.

use feiqian_shared::Gateway;
use feiqian_shared::money::Fen;

use super::auth::SignedRequest;
use super::purchase::OrderDetails;
use super::report::Report;
use super::{AppResult, success};
use crate::web::Request;

/// `/api/v1/query/{appOrderNo}`: what a notification would say of the order now.
pub(crate) async fn query(
    gateway: &Gateway,
    signed: SignedRequest,
    request: &Request,
) -> AppResult<Report> {
    let (app, _) = signed.into_parts();
    let reference = app.reference(request.path_parameter("appOrderNo").to_owned());
    let order = gateway.orders(&app.merchant.id).find(&reference).await?;
    let report = Report {
        total_refund_fee: Some(order.refunded()).filter(|total| *total > Fen::ZERO),
        ..Report::of(&order, &OrderDetails::of(&order)?, gateway.world().now())
    };
    Ok(success(report.signed(app.secret())))
}
