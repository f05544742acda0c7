//! The outer layer of Shouqianba's reply to a request that it understood, even one that failed.

use serde_json::{Value, json};

pub(super) fn envelope(business: Value) -> Value {
    json!({ "result_code": "200", "biz_response": business })
}
