//! How long a new session or intent can be paid.

use std::time::Duration;

use feiqian_shared::model::NewOrder;

use super::error::ApiError;
use super::idempotency::Run;

const LONGEST: Duration = Duration::from_hours(24);
const SHORTEST: Duration = Duration::from_mins(1);
/// Allows for the caller's clock, and for the request's time on the way.
const TOLERANCE: Duration = Duration::from_secs(10);

/// Has `order` expire at the request's `expires_at`, or else after 24 hours.
pub(super) fn apply(run: &Run<'_>, order: NewOrder) -> Result<NewOrder, ApiError> {
    let (now, expires_at) = (run.gateway.world().now(), run.params.time("expires_at")?);
    let allowed = now + SHORTEST - TOLERANCE..=now + LONGEST + TOLERANCE;
    // A retry comes later, and must still find the order that its first run placed.
    let is_allowed = |at| allowed.contains(&at) || (run.is_retry && at <= *allowed.end());
    if !expires_at.is_none_or(is_allowed) {
        return Err(run.params.invalid("expires_at", "must be from 1 minute to 24 hours from now"));
    }
    Ok(NewOrder { expires_at, lifetime: Some(LONGEST), ..order })
}
