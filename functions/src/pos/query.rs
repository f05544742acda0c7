//! Looking an order up.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Attempt, AttemptState, Scene};

use super::{ApiKey, Call, PosReply, view};
use crate::web::Request;

/// `POST /proxy/query`: answers at once, unless a payer is still confirming a barcode.
pub(crate) async fn query(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<PosReply, PosReply> {
    let call = Call::new(gateway, key, request)?;
    let mut order = call.order().await?;
    let is_under_way = |attempt: &&Attempt| {
        attempt.trade.scene == Scene::Barcode && attempt.state == AttemptState::Open
    };
    if let Some(attempt) = order.attempts.iter().find(is_under_way) {
        let number = attempt.trade.number.clone();
        order = call.orders().hold(order, &number).await?;
    }
    Ok(PosReply::new("SUCCESS").with_data(view::order(&order)?))
}
