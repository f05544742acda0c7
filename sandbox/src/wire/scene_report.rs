//! What a payout is for, which both wallets ask in the same form.

use super::fields::{Fields, Invalid, Max};

const FIELD: &str = "transfer_scene_report_infos";

/// The report must have each of the scene's `types` once, and nothing else.
pub(crate) fn check(fields: &Fields, types: &[&str], max_content: Max) -> Result<(), Invalid> {
    let mut given = Vec::new();
    for item in fields.objects(FIELD)? {
        item.allow_only(&["info_type", "info_content"])?;
        item.text("info_content", max_content)?;
        given.push(item.require("info_type", item.one_of("info_type", types)?)?);
    }
    if given.len() == types.len() && types.iter().all(|each| given.contains(each)) {
        Ok(())
    } else {
        Err(fields.invalid(FIELD, &format!("must have each of these once: {}", types.join(", "))))
    }
}
