//! Holding a bill's files to their summaries. Alipay cuts a large bill into several files.

use std::collections::HashSet;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use super::BillError;
use super::layout::Sums;
use super::table::Part;
use crate::model::ChannelId;

/// Checks that the files, each with its SHA-1, make up one bill. Gives its channel and its SHA-1.
pub(super) fn join(parts: &[(Part, String)]) -> Result<(ChannelId, String), BillError> {
    if let [(only, sha1)] = parts {
        only.summary.check(&only.sums)?;
        return Ok((only.channel, sha1.clone()));
    }
    if let Some(why) = misfit(parts) {
        let count = parts.len();
        return Err(BillError(format!("the zip holds {count} trade bills, and not one: {why}")));
    }

    // A summary may be of its own file or of them all. One of them all vouches for the others.
    let whole = parts.iter().fold(Sums::default(), |whole, (part, _)| whole.plus(part.sums));
    if parts.iter().all(|(part, _)| part.summary.check(&whole).is_err()) {
        for ((part, _), number) in parts.iter().zip(1..) {
            part.summary.check(&part.sums).map_err(|error| error.in_file(number, parts.len()))?;
        }
    }
    let sha1s: String = parts.iter().map(|(_, sha1)| sha1.as_str()).collect();
    Ok((ChannelId::Alipay, hex::encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, sha1s.as_bytes()))))
}

fn misfit(parts: &[(Part, String)]) -> Option<&'static str> {
    let scopes = parts.iter().map(|(part, _)| &part.scope).filter(|scope| !scope.is_empty());
    let mut seen = HashSet::new();
    if parts.iter().any(|(part, _)| part.channel != ChannelId::Alipay) {
        Some("only Alipay's comes in several files")
    } else if scopes.collect::<HashSet<_>>().len() > 1 {
        Some("they are of different accounts or days")
    } else if parts.iter().any(|(part, sha1)| part.sums.rows > 0 && !seen.insert(sha1)) {
        Some("one file is there twice")
    } else {
        None
    }
}
