//! Shouqianba's two layers of errors.

use serde_json::{Value, json};

use super::envelope::envelope;
use crate::books::Channel;
use crate::books::faults::{Operation, Refusal};
use crate::wire;
use crate::wire::fields::Invalid;

const CLIENT_ERRORS: &str =
    "ILLEGAL_SIGN INVALID_PARAMETER INVALID_PARAMS INVALID_TERMINAL TERMINAL_NOT_EXISTS";
const SERVER_ERRORS: &str = "MAINTENANCE_INPROGRESS UNKNOWN_SYSTEM_ERROR";
/// The wallet declined a payment that Shouqianba had started.
const DECLINES: &str = "BUYER_OVER_DAILY_LIMIT BUYER_OVER_TRANSACTION_LIMIT EXPIRED_BARCODE \
    INSUFFICIENT_FUND INVALID_BARCODE SELLER_OVER_DAILY_LIMIT TRADE_FAILED TRADE_TIMEOUT";
/// Values of `biz_response.result_code`.
const RESULTS: &str = "FAIL PAY_FAIL PAY_FAIL_ERROR PAY_FAIL_IN_PROGRESS PAY_IN_PROGRESS \
    PRECREATE_FAIL PRECREATE_FAIL_ERROR PRECREATE_FAIL_IN_PROGRESS REFUND_ERROR REFUND_FAIL \
    REFUND_IN_PROGRESS CANCEL_ERROR CANCEL_IN_PROGRESS CANCEL_ABORT_ERROR CANCEL_ABORT_IN_PROGRESS";
/// Values of `order_status` that are not final.
const OPEN_STATUSES: &str =
    "PAY_ERROR CANCEL_ERROR REFUND_ERROR CANCEL_INPROGRESS INVALID_STATUS_CODE";

fn lists(table: &str, code: &str) -> bool {
    table.split(' ').any(|listed| listed == code)
}

/// What a query shows of an order when a fault names this code, if that is an order's status.
pub(super) fn named_status(code: &str) -> Option<Value> {
    let status = match code {
        "CANCEL_ERROR" | "REFUND_ERROR" => code,
        "CANCEL_INPROGRESS" => "IN_PROG",
        _ => "FAIL_ERROR",
    };
    lists(OPEN_STATUSES, code).then(|| json!({ "order_status": code, "status": status }))
}

/// The whole body of a reply.
pub(super) struct Failure(Value);

impl Failure {
    fn outer(result_code: &str, code: &str, message: &str) -> Failure {
        Failure(json!({ "result_code": result_code, "error_code": code, "error_message": message }))
    }

    /// A plain `FAIL`: the request was understood, and nothing was started.
    pub(super) fn business(code: &str, message: &str) -> Failure {
        Failure(envelope(Failure::outer("FAIL", code, message).0))
    }

    /// A payment that was started and has been undone.
    pub(super) fn declined(code: &str, message: &str) -> Failure {
        let order = json!({ "status": "FAIL_CANCELED", "order_status": "PAY_CANCELED" });
        Failure::started("PAY_FAIL", Some(code), message, order)
    }

    fn started(result_code: &str, code: Option<&str>, message: &str, order: Value) -> Failure {
        let error = json!({ "error_code": code, "error_message": message });
        let business = json!({ "result_code": result_code, "data": order });
        Failure(envelope(wire::merge([business, error])))
    }

    /// A pre-order's failures have names of their own.
    pub(super) fn of_pre_order(mut self) -> Failure {
        if let Some(Value::String(result_code)) = self.0.pointer_mut("/biz_response/result_code") {
            *result_code = result_code.replace("PAY_FAIL", "PRECREATE_FAIL");
        }
        self
    }

    pub(super) fn illegal_sign() -> Failure {
        Failure::outer("400", "ILLEGAL_SIGN", "签名错误")
    }

    pub(super) fn invalid_terminal() -> Failure {
        Failure::outer("400", "INVALID_TERMINAL", "终端错误")
    }

    pub(super) fn client_sn_conflict() -> Failure {
        Failure::business("CLIENT_SN_CONFLICT", "client_sn在系统中已存在")
    }

    pub(super) fn into_body(self) -> Value {
        self.0
    }
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Failure {
        Failure::outer("400", "INVALID_PARAMS", &invalid.to_string())
    }
}

impl Refusal for Failure {
    const CHANNEL: Channel = Channel::Shouqianba;

    fn definite(operation: Operation) -> Failure {
        let (code, message) = match operation {
            Operation::Create => ("UPAY_STORE_OVER_DAILY_LIMIT", "商户日收款额超过上限"),
            Operation::Refund => ("REFUND_AMT_NOT_EQUAL_TOTAL", "退款金额无效"),
            Operation::Close => ("UPAY_TCP_ORDER_NOT_REFUNDABLE", "订单参与了活动并且无法撤销"),
            Operation::Store | Operation::Terminal => ("UPAY_MERCHANT_NOT_EXISTS", "商户不存在"),
            Operation::Activate => ("INVALID_PARAMS", "激活码无效"),
            _ => ("UPAY_TERMINAL_STATUS_ABNORMAL", "终端未激活"),
        };
        Failure::business(code, message)
    }

    fn system_error() -> Failure {
        Failure::outer("500", "UNKNOWN_SYSTEM_ERROR", "系统错误")
    }

    /// `RESULT:CODE` names a `result_code` and an `error_code` together.
    fn named(operation: Operation, code: &str) -> Failure {
        let (message, is_sale) = ("业务处理失败", operation == Operation::Create);
        match (code.split_once(':'), named_status(code)) {
            (Some((result, code)), _) => Failure::started(result, Some(code), message, Value::Null),
            _ if lists(CLIENT_ERRORS, code) => Failure::outer("400", code, message),
            _ if lists(SERVER_ERRORS, code) => Failure::outer("500", code, message),
            _ if lists(RESULTS, code) => Failure::started(code, None, message, Value::Null),
            _ if is_sale && lists(DECLINES, code) => Failure::declined(code, message),
            (_, Some(order)) if is_sale => Failure::started("PAY_FAIL_ERROR", None, message, order),
            _ => Failure::business(code, message),
        }
    }

    fn low_balance() -> Failure {
        Failure::business("ACCOUNT_BALANCE_NOT_ENOUGH", "商户余额不足")
    }
}
