//! The error replies of WeChat Pay v3.

use http::StatusCode;
use serde_json::{Value, json};

use super::partner::Refusal;
use crate::books::Channel;
use crate::books::faults::{InjectedError, Operation};
use crate::wire::fields::Invalid;
use crate::wire::{self, Response};

pub(super) struct Failure {
    status: StatusCode,
    body: Value,
}

impl Failure {
    pub(super) fn new(status: StatusCode, code: &str, message: &str) -> Failure {
        Failure { status, body: json!({ "code": code, "message": message }) }
    }

    pub(super) fn bad_request(code: &str, message: &str) -> Failure {
        Failure::new(StatusCode::BAD_REQUEST, code, message)
    }

    pub(super) fn invalid_request(message: &str) -> Failure {
        Failure::bad_request("INVALID_REQUEST", message)
    }

    pub(super) fn into_response(self) -> Response {
        wire::json(self.status, &self.body)
    }
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Failure {
        let pointer = format!("/{}", invalid.field.replace('.', "/"));
        let body = json!({
            "code": "PARAM_ERROR",
            "message": format!("参数错误: {invalid}"),
            "detail": { "field": pointer, "issue": invalid.issue, "location": "body" },
        });
        Failure { status: StatusCode::BAD_REQUEST, body }
    }
}

impl From<Refusal> for Failure {
    fn from(Refusal { code, message }: Refusal) -> Failure {
        let status =
            if code == "NO_AUTH" { StatusCode::FORBIDDEN } else { StatusCode::BAD_REQUEST };
        Failure::new(status, code, message)
    }
}

impl InjectedError for Failure {
    const CHANNEL: Channel = Channel::Wechat;

    fn refused(operation: Operation) -> Failure {
        match operation {
            Operation::Refund => Failure::new(
                StatusCode::FORBIDDEN,
                "USER_ACCOUNT_ABNORMAL",
                "用户账号已注销，无法退款",
            ),
            _ => Failure::bad_request("PARAM_ERROR", "参数错误"),
        }
    }

    fn system_error() -> Failure {
        Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "SYSTEM_ERROR", "系统繁忙，请稍后重试")
    }

    fn from_code(operation: Operation, code: &str) -> Failure {
        let status = match code {
            "SIGN_ERROR" => StatusCode::UNAUTHORIZED,
            "NO_AUTH"
            | "RULE_LIMIT"
            | "OUT_TRADE_NO_USED"
            | "ACCOUNT_ERROR"
            | "TRADE_ERROR"
            | "NOT_ENOUGH"
            | "USER_ACCOUNT_ABNORMAL"
            | "REQUEST_BLOCKED" => StatusCode::FORBIDDEN,
            "ORDER_NOT_EXIST" | "ORDER_NOT_EXISTS" | "RESOURCE_NOT_EXISTS" | "NOT_FOUND" => {
                StatusCode::NOT_FOUND
            }
            "MCH_NOT_EXISTS" if matches!(operation, Operation::Refund | Operation::RefundQuery) => {
                StatusCode::NOT_FOUND
            }
            "FREQUENCY_LIMITED"
            | "RATE_LIMITED"
            | "FREQUENCY_LIMIT_EXCEED"
            | "RATELIMIT_EXCEEDED" => StatusCode::TOO_MANY_REQUESTS,
            "SYSTEM_ERROR" | "BANK_ERROR" | "OPENID_MISMATCH" | "INVALID_TRANSACTIONID" => {
                StatusCode::INTERNAL_SERVER_ERROR
            }
            _ => StatusCode::BAD_REQUEST,
        };
        Failure::new(status, code, "业务处理失败")
    }

    fn low_balance() -> Failure {
        Failure::new(StatusCode::FORBIDDEN, "NOT_ENOUGH", "账户余额不足，请充值后重新发起")
    }
}
