//! Checking a bill's files against their summaries. A channel may cut a large bill into several.

use std::collections::HashSet;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use super::BillError;
use super::format::{Formats, owners};
use super::summary::Sums;
use super::table::Part;
use crate::model::ChannelId;

/// Checks that the files, each with its SHA-1, make up one bill. Gives its channel and its SHA-1.
pub(super) fn join(
    parts: &[(Part, String)],
    formats: Formats<'_>,
) -> Result<(ChannelId, String), BillError> {
    let channel = match parts {
        [] => return Err(BillError("the file holds no trade bill".into())),
        [(only, sha1)] => {
            only.summary.check(&only.sums)?;
            return Ok((only.format.channel, sha1.clone()));
        }
        [(first, _), ..] => first.format.channel,
    };
    if let Some(why) = why_not_one_bill(parts, formats) {
        let count = parts.len();
        return Err(BillError(format!("the zip holds {count} trade bills, and not one: {why}")));
    }

    // A summary may cover its own file or all of them. If one covers all, the others need no check.
    let whole = parts.iter().fold(Sums::default(), |whole, (part, _)| whole.plus(part.sums));
    if parts.iter().all(|(part, _)| part.summary.check(&whole).is_err()) {
        for ((part, _), number) in parts.iter().zip(1..) {
            part.summary.check(&part.sums).map_err(|error| error.in_file(number, parts.len()))?;
        }
    }
    let sha1s: String = parts.iter().map(|(_, sha1)| sha1.as_str()).collect();
    Ok((channel, hex::encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, sha1s.as_bytes()))))
}

fn why_not_one_bill(parts: &[(Part, String)], formats: Formats<'_>) -> Option<String> {
    let scopes = parts.iter().map(|(part, _)| &part.scope).filter(|scope| !scope.is_empty());
    let mut seen = HashSet::new();
    if parts.iter().any(|(part, _)| part.format.archive.is_none()) {
        let zipped = formats.iter().copied().filter(|format| format.archive.is_some());
        Some(format!("only {} comes in several files", owners(zipped)))
    } else if scopes.collect::<HashSet<_>>().len() > 1 {
        Some("they are of different accounts or days".into())
    } else if parts.iter().any(|(part, sha1)| part.sums.rows > 0 && !seen.insert(sha1)) {
        Some("one file is there twice".into())
    } else {
        None
    }
}
