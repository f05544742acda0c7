//! An input error, which names the field at fault.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} {}", .problem.as_deref().unwrap_or("is required"))]
pub(crate) struct InputError {
    pub(crate) field: String,
    /// `None` when the field is missing.
    problem: Option<String>,
    /// The problem in Chinese, for POS terminals that show the message to a cashier unchanged.
    chinese: String,
}

impl InputError {
    pub(crate) fn invalid(field: &str, problem: impl fmt::Display) -> InputError {
        let problem = Some(problem.to_string());
        InputError { problem, ..InputError::missing(field) }.in_chinese("格式不正确")
    }

    pub(crate) fn missing(field: &str) -> InputError {
        let field = field.chars().take(100).collect();
        InputError { field, problem: None, chinese: "不能为空".into() }
    }

    pub(crate) fn in_chinese(self, problem: impl Into<String>) -> InputError {
        InputError { chinese: problem.into(), ..self }
    }

    pub(crate) fn chinese(&self) -> String {
        format!("{} {}", self.field, self.chinese)
    }

    pub(crate) fn is_missing(&self) -> bool {
        self.problem.is_none()
    }
}
