//! Downloading a bill's file from its channel.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;

use super::{Bill, BillError, BillFormat};
use crate::channels::backup::Failover;
use crate::channels::wire::unknown;
use crate::model::{ChannelError, Outcome};
use crate::signing::same_hex;
use crate::time::Timestamp;
use crate::world::{Outgoing, Transport, World};

/// The file and the rows read from it must together fit Lambda's 512 MB of `/tmp`.
const MAX_FILE_BYTES: usize = 256 << 20;

/// A channel's answer when it is asked for a day's bill.
pub(crate) enum BillAvailability {
    NotReady,
    NoTrades,
    Ready(Bill),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum FetchError {
    #[error(transparent)]
    Channel(#[from] ChannelError),
    #[error(transparent)]
    Unusable(#[from] BillError),
}

/// A link to a bill. It works for half a minute at Alipay, and for five minutes at WeChat.
pub(in crate::channels) struct Download {
    pub(in crate::channels) request: http::Request<Bytes>,
    /// The SHA-1 of the unpacked file, if the channel gives one.
    pub(in crate::channels) sha1: Option<String>,
    /// Only this merchant's rows are kept. A provider's bill may list its other merchants too.
    pub(in crate::channels) sub_merchant: Option<String>,
}

impl Download {
    pub(in crate::channels) async fn read(
        self,
        format: &'static BillFormat,
        world: &World,
        deadline: Timestamp,
    ) -> Result<BillAvailability, FetchError> {
        // The last third of the time is left for reading the file.
        let timeout = deadline.since(world.now()) * 2 / 3;
        let file = save(self.request, world, timeout).await?;
        let bill = Bill::read_as(file, &[format], self.sub_merchant.as_deref())?;
        if self.sha1.is_some_and(|promised| !same_hex(&promised, &bill.sha1)) {
            return Err(BillError("its SHA-1 is not the one that the channel gave".into()).into());
        }
        Ok(BillAvailability::Ready(bill))
    }
}

/// Uses a temporary file, because a zip is read from its end and may not fit in memory.
async fn save(request: http::Request<Bytes>, world: &World, timeout: Duration) -> Outcome<File> {
    let answer = Failover(world).open(Outgoing::new(request, timeout)).await;
    let (head, mut chunks) = answer.map_err(unknown)?.into_parts();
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
