//! Alipay's error codes.

use std::fmt;

use serde_json::{Value, json};

use crate::books::Channel;
use crate::books::faults::{InjectedError, Operation};
use crate::wire;
use crate::wire::fields::Invalid;

/// The gateway's own classes of error, each with its `msg` and its most usual `sub_code`.
const CLASSES: [(&str, &str, &str); 6] = [
    ("20000", "Service Currently Unavailable", "isp.unknow-error"),
    ("20001", "Insufficient Token Permissions", "aop.invalid-auth-token"),
    ("40001", "Missing Required Arguments", "isv.missing-signature"),
    ("40002", "Invalid Arguments", "isv.invalid-signature"),
    ("40005", "Call Limited", "isv.app-call-limited"),
    ("40006", "Insufficient Permissions", "isv.insufficient-isv-permissions"),
];

fn code_of(sub_code: &str) -> &'static str {
    match sub_code.split_once('.') {
        Some((_, "unknow-error")) => "20000",
        Some(("aop", name)) if name.contains("auth-token") => "20001",
        Some(("aop", _)) => "20000",
        Some(("isv", name)) if name.starts_with("missing-") => "40001",
        Some(("isv", name)) if name.ends_with("-call-limited") => "40005",
        Some(("isv", name)) if name.ends_with("-permissions") => "40006",
        Some(("isv", "self-invoke-forbidden" | "not-support-app-auth")) => "40006",
        Some(("isv", _)) => "40002",
        _ => "40004",
    }
}

/// The node of a reply that is not a success.
pub(super) struct Failure(Value);

impl Failure {
    fn new(code: &str, msg: &str, sub_code: &str, sub_msg: &str) -> Failure {
        Failure(json!({ "code": code, "msg": msg, "sub_code": sub_code, "sub_msg": sub_msg }))
    }

    pub(super) fn missing(what: &str, message: &str) -> Failure {
        Failure::new("40001", "Missing Required Arguments", &format!("isv.missing-{what}"), message)
    }

    pub(super) fn invalid(what: &str, message: &str) -> Failure {
        Failure::argument(&format!("isv.invalid-{what}"), message)
    }

    pub(super) fn argument(sub_code: &str, message: &str) -> Failure {
        Failure::new("40002", "Invalid Arguments", sub_code, message)
    }

    pub(super) fn business(sub_code: &str, message: &str) -> Failure {
        Failure::new("40004", "Business Failed", sub_code, message)
    }

    pub(super) fn token(sub_code: &str, message: &str) -> Failure {
        Failure::new("20001", "Insufficient Token Permissions", sub_code, message)
    }

    pub(super) fn forbidden(sub_code: &str, message: &str) -> Failure {
        Failure::new("40006", "Insufficient Permissions", sub_code, message)
    }

    pub(super) fn too_frequent(message: &str) -> Failure {
        Failure::new("40005", "Call Limited", "isv.method-call-limited", message)
    }

    pub(super) fn with(self, fields: Value) -> Failure {
        Failure(wire::merge([self.0, fields]))
    }

    /// Whether the error says that the app id is missing or unknown. Such a reply is unsigned.
    pub(super) fn is_unknown_app(&self) -> bool {
        matches!(wire::text(&self.0, "sub_code"), "isv.missing-app-id" | "isv.invalid-app-id")
    }

    pub(super) fn into_node(self) -> Value {
        self.0
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (code, message) = (wire::text(&self.0, "sub_code"), wire::text(&self.0, "sub_msg"));
        write!(formatter, "{code}: {message}")
    }
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Failure {
        Failure::business("ACQ.INVALID_PARAMETER", &format!("参数无效: {invalid}"))
    }
}

impl InjectedError for Failure {
    const CHANNEL: Channel = Channel::Alipay;

    fn refused(operation: Operation) -> Failure {
        match operation {
            Operation::Refund => Failure::business("ACQ.BUYER_ERROR", "买家状态异常"),
            _ => Failure::business("ACQ.INVALID_PARAMETER", "参数无效"),
        }
    }

    fn system_error() -> Failure {
        Failure::business("ACQ.SYSTEM_ERROR", "系统错误")
    }

    /// Takes a `sub_code`, which goes under the `code` that Alipay gives it, or a `code` alone.
    fn from_code(_: Operation, name: &str) -> Failure {
        let class = |wanted| CLASSES.iter().find(|(code, ..)| *code == wanted);
        match (class(name), class(code_of(name))) {
            (Some((code, msg, usual)), _) => Failure::new(code, msg, usual, "调用失败"),
            (None, Some((code, msg, _))) => Failure::new(code, msg, name, "调用失败"),
            (None, None) => Failure::business(name, "业务处理失败"),
        }
    }

    fn low_balance() -> Failure {
        Failure::business("ACQ.SELLER_BALANCE_NOT_ENOUGH", "卖家余额不足")
    }
}

/// A failure of a transfer or its query, whose business codes have no `ACQ.` prefix.
pub(super) struct FundFailure(Failure);

impl FundFailure {
    pub(super) fn new(sub_code: &str, message: &str) -> FundFailure {
        FundFailure(Failure::business(sub_code, message))
    }
}

impl From<FundFailure> for Failure {
    fn from(failure: FundFailure) -> Failure {
        failure.0
    }
}

impl From<Invalid> for FundFailure {
    fn from(invalid: Invalid) -> FundFailure {
        FundFailure::new("INVALID_PARAMETER", &format!("参数有误: {invalid}"))
    }
}

impl InjectedError for FundFailure {
    const CHANNEL: Channel = Channel::Alipay;

    fn refused(operation: Operation) -> FundFailure {
        match operation {
            Operation::Payout => FundFailure::new("PAYEE_ACCOUNT_STATUS_ERROR", "收款方账号异常"),
            _ => FundFailure::new("INVALID_PARAMETER", "参数有误"),
        }
    }

    fn system_error() -> FundFailure {
        FundFailure::new("SYSTEM_ERROR", "系统繁忙")
    }

    fn from_code(operation: Operation, name: &str) -> FundFailure {
        FundFailure(Failure::from_code(operation, name))
    }

    fn low_balance() -> FundFailure {
        FundFailure::new("PAYER_BALANCE_NOT_ENOUGH", "付款方余额不足")
    }
}
