//! Holding refunds back and letting them go: one, or all.

use feiqian_shared::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Api, Denial, RefundNo};
use feiqian_shared::{Gateway, Result};

use crate::shop::{Answer, Data, auth};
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

/// `POST /pay-crm/operateRefund`: once this has answered, what it held back is not sent.
pub(crate) async fn operate_refund(gateway: &Gateway, request: &Request) -> Answer<&'static str> {
    let fields = request.fields()?;
    let operator = auth::editor(gateway, request, &fields).await?;
    match fields.required("operation")?.one_of(&OPERATIONS)? {
        Operation::Suspend(suspended) => {
            let number = RefundNo::parse(fields.required("refundOrderNo")?.scalar()?);
            suspend(gateway, &operator, &number.ok_or(Denial::NoSuchRefund)?, suspended).await?;
        }
        Operation::AutoRefunds(on) => {
            let kind = if on { ActionKind::AutoRefundsOn } else { ActionKind::AutoRefundsOff };
            let action = gateway.action(&operator, kind, "");
            action.take(gateway.switches(&operator.merchant).set_auto_refunds(on)).await?;
        }
    }
    Ok(Data("success"))
}

async fn suspend(
    gateway: &Gateway,
    operator: &Operator,
    number: &RefundNo,
    suspended: bool,
) -> Result<()> {
    let orders = gateway.orders(&operator.merchant);
    let order = orders.get_in(Api::Shop, &number.order()).await?;
    let kind = if suspended { ActionKind::SuspendRefund } else { ActionKind::ResumeRefund };
    let action = gateway.action(operator, kind, number.as_str()).on(&order.id);
    action.take(orders.suspend_refund(order, number, suspended)).await.map(drop)
}
