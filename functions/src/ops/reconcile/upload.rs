//! `POST /ops/bills`

use feiqian_shared::Gateway;
use feiqian_shared::channels::bills::{MAX_PAGES, PAGE_ROWS, Row};
use serde::Deserialize;
use serde_json::json;

use crate::ops::{OpsResult, Writer};
use crate::web::{Fields, InputError, Json, Request};

const SHA1_DIGITS: usize = 40;

#[derive(Deserialize)]
struct Upload {
    rows: Vec<Row>,
}

/// Stores one page of a bill that the command line has parsed, for a later run to reconcile
/// against.
pub(crate) async fn upload_bill(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> OpsResult {
    let fields = request.fields()?;
    let sha1 = sha1(&fields)?;
    let page = fields.required("page")?.whole_number(0..=(MAX_PAGES - 1).into())?;
    fields.required("rows")?.objects(1..=PAGE_ROWS)?;
    let unreadable = |error| InputError::invalid("rows", format!("cannot be read: {error}"));
    let Upload { rows } = serde_json::from_slice(request.body()?).map_err(unreadable)?;
    if let Some(index) = rows.iter().position(|row| !row.is_plausible()) {
        let problem = "has a number or an amount that no bill has";
        return Err(InputError::invalid(&format!("rows[{index}]"), problem).into());
    }
    let stored = json!({ "sha1": sha1, "page": page, "row_count": rows.len() });
    let reconciliation = gateway.reconciliation(&operator.merchant);
    reconciliation.store_page(&sha1, page.try_into().unwrap_or(MAX_PAGES), rows).await?;
    Ok(Json(stored))
}

pub(super) fn sha1(fields: &Fields) -> Result<String, InputError> {
    fields.required("sha1")?.parse("be 40 hex digits", |text| {
        let is_hex = text.len() == SHA1_DIGITS && text.bytes().all(|it| it.is_ascii_hexdigit());
        is_hex.then(|| text.to_ascii_lowercase())
    })
}
