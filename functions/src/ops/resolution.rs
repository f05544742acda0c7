//! An operator's note on an incident, a difference, a finding or an adjustment.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::Resolution;

use crate::web::{Fields, InputError};

pub(super) const MAX_NOTE_CHARS: usize = 200;

pub(super) fn read(
    gateway: &Gateway,
    operator: &Operator,
    fields: &Fields,
) -> Result<Resolution, InputError> {
    let note = fields.required("note")?.text(MAX_NOTE_CHARS)?.trim().to_owned();
    if note.is_empty() {
        return Err(InputError::missing("note"));
    }
    Ok(Resolution { operator: operator.name.clone(), note, at: gateway.world().now() })
}
