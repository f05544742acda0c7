//! What `feiqian doctor` learns of an account, setting by setting.

use std::time::Duration;

use crate::model::Outcome;

use crate::time::Timestamp;

/// Time enough to have a certificate issued again.
const EXPIRY_NOTICE: Duration = Duration::from_hours(30 * 24);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check {
    /// What was checked, usually the names of settings.
    pub subject: &'static str,
    pub result: CheckResult,
    /// The reason for the result, if there is one to give.
    pub detail: Option<String>,
}

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CheckResult {
    Passed,
    /// This cannot be checked without moving money.
    NotChecked,
    /// It works today, but needs someone's attention.
    Warning,
    Failed,
}

impl Check {
    pub(crate) fn new(subject: &'static str, result: CheckResult, detail: impl ToString) -> Check {
        Check { subject, result, detail: Some(detail.to_string()) }
    }

    pub(crate) fn of(subject: &'static str, outcome: Outcome<()>) -> Check {
        match outcome {
            Ok(()) => Check { subject, result: CheckResult::Passed, detail: None },
            Err(error) => Check::new(subject, CheckResult::Failed, error),
        }
    }

    pub(crate) fn impossible(subject: &'static str, reason: &str) -> Check {
        Check::new(subject, CheckResult::NotChecked, reason)
    }

    pub(crate) fn expiry(subject: &'static str, end: Timestamp, now: Timestamp) -> Check {
        let (result, words) = if end <= now {
            (CheckResult::Failed, "expired on")
        } else if end <= now + EXPIRY_NOTICE {
            (CheckResult::Warning, "expires on")
        } else {
            (CheckResult::Passed, "valid until")
        };
        Check::new(subject, result, format!("{words} {}", end.day()))
    }
}
