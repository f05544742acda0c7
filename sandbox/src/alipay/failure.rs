//! Alipay's error codes.

use std::fmt;

use serde_json::{Value, json};

use crate::books::Channel;
use crate::faults::{Operation, Refusal};
use crate::fields::Invalid;
use crate::wire;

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
        Failure::new("40002", "Invalid Arguments", &format!("isv.invalid-{what}"), message)
    }

    pub(super) fn business(sub_code: &str, message: &str) -> Failure {
        Failure::new("40004", "Business Failed", sub_code, message)
    }

    pub(super) fn too_frequent(message: &str) -> Failure {
        Failure::new("40005", "Call Limited", "isv.method-call-limited", message)
    }

    pub(super) fn with(self, fields: Value) -> Failure {
        Failure(wire::merge([self.0, fields]))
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

impl Refusal for Failure {
    const CHANNEL: Channel = Channel::Alipay;

    fn definite(operation: Operation) -> Failure {
        match operation {
            Operation::Refund => Failure::business("ACQ.BUYER_ERROR", "买家状态异常"),
            _ => Failure::business("ACQ.INVALID_PARAMETER", "参数无效"),
        }
    }

    fn system_error() -> Failure {
        Failure::business("ACQ.SYSTEM_ERROR", "系统错误")
    }

    fn named(_: Operation, code: &str) -> Failure {
        Failure::business(code, "业务处理失败")
    }

    fn low_balance() -> Failure {
        Failure::business("ACQ.SELLER_BALANCE_NOT_ENOUGH", "卖家余额不足")
    }
}
