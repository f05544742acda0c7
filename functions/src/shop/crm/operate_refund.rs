//! Suspending and resuming one refund, or all automatic refunds.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Denial, RefundNo};

use super::Writer;
use crate::controls;
use crate::shop::{Data, ShopResult};
use crate::web::Request;

#[derive(Clone, Copy)]
enum Operation {
    Suspend(bool),
    AutoRefunds(bool),
}

const OPERATIONS: [(&str, Operation); 4] = [
    ("suspend", Operation::Suspend(true)),
    ("normal", Operation::Suspend(false)),
    ("on", Operation::AutoRefunds(true)),
    ("off", Operation::AutoRefunds(false)),
];

/// `POST /pay-crm/operateRefund`: a refund that this suspends is never sent after the reply.
pub(crate) async fn operate_refund(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> ShopResult<&'static str> {
    let fields = request.fields()?;
    match fields.required("operation")?.one_of(&OPERATIONS)? {
        Operation::Suspend(suspended) => {
            let number = RefundNo::parse(fields.required("refundOrderNo")?.scalar()?);
            let number = number.ok_or(Denial::NoSuchRefund)?;
            let orders = gateway.orders(&operator.merchant);
            let order = orders.get_in(Api::Shop, &number.order()).await?;
            controls::suspend_refund(gateway, &operator, order, &number, suspended).await?;
        }
        Operation::AutoRefunds(on) => controls::set_auto_refunds(gateway, &operator, on).await?,
    }
    Ok(Data("success"))
}
