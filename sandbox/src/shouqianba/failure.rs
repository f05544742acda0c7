//! Shouqianba's two layers of errors.

use serde_json::{Value, json};

use crate::books::Channel;
use crate::faults::{Operation, Refusal};
use crate::fields::Invalid;

/// The whole body of a reply.
pub(super) struct Failure(Value);

impl Failure {
    fn outer(result_code: &str, code: &str, message: &str) -> Failure {
        Failure(json!({ "result_code": result_code, "error_code": code, "error_message": message }))
    }

    /// A plain `FAIL`: the request was understood, and nothing was started.
    pub(super) fn business(code: &str, message: &str) -> Failure {
        Failure(super::envelope(Failure::outer("FAIL", code, message).0))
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
            _ => ("UPAY_TERMINAL_STATUS_ABNORMAL", "终端未激活"),
        };
        Failure::business(code, message)
    }

    fn system_error() -> Failure {
        Failure::outer("500", "UNKNOWN_SYSTEM_ERROR", "系统错误")
    }

    fn named(_: Operation, code: &str) -> Failure {
        Failure::business(code, "业务处理失败")
    }

    fn low_balance() -> Failure {
        Failure::business("ACCOUNT_BALANCE_NOT_ENOUGH", "商户余额不足")
    }
}
