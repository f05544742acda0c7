//! Shouqianba's two layers of errors.

use serde_json::{Value, json};

use super::envelope::envelope;
use crate::books::Channel;
use crate::books::faults::{InjectedError, Operation};
use crate::wire;
use crate::wire::fields::Invalid;

const CLIENT_ERRORS: &str =
    "ILLEGAL_SIGN INVALID_PARAMETER INVALID_PARAMS INVALID_TERMINAL TERMINAL_NOT_EXISTS";
const SERVER_ERRORS: &str = "MAINTENANCE_INPROGRESS UNKNOWN_SYSTEM_ERROR";
/// Codes for a payment that Shouqianba started and the wallet declined.
const DECLINES: &str = "BUYER_OVER_DAILY_LIMIT BUYER_OVER_TRANSACTION_LIMIT EXPIRED_BARCODE \
    INSUFFICIENT_FUND INVALID_BARCODE SELLER_OVER_DAILY_LIMIT TRADE_FAILED TRADE_TIMEOUT";
/// Values of `biz_response.result_code`.
const RESULTS: &str = "FAIL PAY_FAIL PAY_FAIL_ERROR PAY_FAIL_IN_PROGRESS PAY_IN_PROGRESS \
    PRECREATE_FAIL PRECREATE_FAIL_ERROR PRECREATE_FAIL_IN_PROGRESS REFUND_ERROR REFUND_FAIL \
    REFUND_IN_PROGRESS CANCEL_ERROR CANCEL_IN_PROGRESS CANCEL_ABORT_ERROR CANCEL_ABORT_IN_PROGRESS";
/// Values of `order_status` that are not final.
const OPEN_STATUSES: &str =
    "PAY_ERROR CANCEL_ERROR REFUND_ERROR CANCEL_INPROGRESS INVALID_STATUS_CODE";

fn is_listed(table: &str, code: &str) -> bool {
    table.split(' ').any(|listed| listed == code)
}

/// The status fields that a query reports if the injected `code` is one of `OPEN_STATUSES`.
pub(super) fn injected_status(code: &str) -> Option<Value> {
    let status = match code {
        "CANCEL_ERROR" | "REFUND_ERROR" => code,
        "CANCEL_INPROGRESS" => "IN_PROG",
        _ => "FAIL_ERROR",
    };
    is_listed(OPEN_STATUSES, code).then(|| json!({ "order_status": code, "status": status }))
}

/// The whole body of a reply.
pub(super) struct Failure(Value);

impl Failure {
    fn top_level(result_code: &str, code: &str, message: &str) -> Failure {
        Failure(json!({ "result_code": result_code, "error_code": code, "error_message": message }))
    }

    /// A plain `FAIL`: the request was understood, and nothing was started.
    pub(super) fn business(code: &str, message: &str) -> Failure {
        Failure(envelope(Failure::top_level("FAIL", code, message).0))
    }

    /// A payment that was started and has been undone.
    pub(super) fn declined(code: &str, message: &str) -> Failure {
        let order = json!({ "status": "FAIL_CANCELED", "order_status": "PAY_CANCELED" });
        Failure::with_result("PAY_FAIL", Some(code), message, order)
    }

    fn with_result(result_code: &str, code: Option<&str>, message: &str, order: Value) -> Failure {
        let error = json!({ "error_code": code, "error_message": message });
        let business = json!({ "result_code": result_code, "data": order });
        Failure(envelope(wire::merge([business, error])))
    }

    /// Renames `PAY_FAIL*` results to `PRECREATE_FAIL*`, as `precreate` reports them.
    pub(super) fn for_precreate(mut self) -> Failure {
        if let Some(Value::String(result_code)) = self.0.pointer_mut("/biz_response/result_code") {
            *result_code = result_code.replace("PAY_FAIL", "PRECREATE_FAIL");
        }
        self
    }

    pub(super) fn illegal_sign() -> Failure {
        Failure::top_level("400", "ILLEGAL_SIGN", "签名错误")
    }

    pub(super) fn invalid_terminal() -> Failure {
        Failure::top_level("400", "INVALID_TERMINAL", "终端错误")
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
        Failure::top_level("400", "INVALID_PARAMS", &invalid.to_string())
    }
}

impl InjectedError for Failure {
    const CHANNEL: Channel = Channel::Shouqianba;

    fn refused(operation: Operation) -> Failure {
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
        Failure::top_level("500", "UNKNOWN_SYSTEM_ERROR", "系统错误")
    }

    /// `RESULT:CODE` names a `result_code` and an `error_code` together.
    fn from_code(operation: Operation, code: &str) -> Failure {
        let (message, is_sale) = ("业务处理失败", operation == Operation::Create);
        match (code.split_once(':'), injected_status(code)) {
            (Some((result, code)), _) => {
                Failure::with_result(result, Some(code), message, Value::Null)
            }
            _ if is_listed(CLIENT_ERRORS, code) => Failure::top_level("400", code, message),
            _ if is_listed(SERVER_ERRORS, code) => Failure::top_level("500", code, message),
            _ if is_listed(RESULTS, code) => Failure::with_result(code, None, message, Value::Null),
            _ if is_sale && is_listed(DECLINES, code) => Failure::declined(code, message),
            (_, Some(order)) if is_sale => {
                Failure::with_result("PAY_FAIL_ERROR", None, message, order)
            }
            _ => Failure::business(code, message),
        }
    }

    fn low_balance() -> Failure {
        Failure::business("ACCOUNT_BALANCE_NOT_ENOUGH", "商户余额不足")
    }
}
