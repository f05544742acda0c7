//! What each Shouqianba operation takes and returns.

use std::sync::Arc;

use serde_json::{Value, json};

use super::failure::Failure;
use crate::books::accounts::Account;
use crate::books::{Site, TerminalKey};

/// The terminal that signed a request.
pub(super) struct Caller {
    pub(super) account: Arc<Account>,
    pub(super) site: Site,
    pub(super) key: TerminalKey,
}

/// The `biz_response`.
pub(super) type Outcome = Result<Value, Failure>;

pub(super) fn result(code: &str, data: Value) -> Outcome {
    Ok(json!({ "result_code": code, "data": data }))
}
