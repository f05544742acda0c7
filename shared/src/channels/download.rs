//! What a channel has to say when asked for a day's bill, and fetching the file.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;

use super::backup::Failover;
use super::wire::unknown;
use crate::model::Outcome;
use crate::world::{Outgoing, Transport, World};

/// With the rows read from it, this fits Lambda's 512 MB of `/tmp`.
const MAX_FILE_BYTES: usize = 256 << 20;

pub(crate) enum BillOffer {
    NotReady,
    NoTrades,
    Ready(Box<Download>),
}

/// Good for half a minute at Alipay, and five at WeChat.
pub(crate) struct Download {
    pub(super) request: http::Request<Bytes>,
    /// Of the unpacked file, where the channel says.
    pub(crate) sha1: Option<String>,
}

impl Download {
    /// Into a temporary file, since a zip is read from its end and may not fit in memory.
    pub(crate) async fn fetch(&self, world: &World, timeout: Duration) -> Outcome<File> {
        let outgoing = Outgoing::new(self.request.clone(), timeout);
        let (head, mut chunks) =
            Failover(world).open(outgoing).await.map_err(unknown)?.into_parts();
        if head.status != http::StatusCode::OK {
            return Err(unknown(format!("HTTP {} for the bill's file", head.status)));
        }
        let (mut file, mut size_bytes) = (tempfile::tempfile().map_err(unknown)?, 0);
        while let Some(chunk) = chunks.try_next().await.map_err(unknown)? {
            size_bytes += chunk.len();
            if size_bytes > MAX_FILE_BYTES {
                return Err(unknown(format!("the bill is over {} MiB", MAX_FILE_BYTES >> 20)));
            }
            file.write_all(&chunk).map_err(unknown)?;
        }
        Ok(file)
    }
}
