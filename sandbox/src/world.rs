//! The clock, randomness and network that the owner of a sandbox passes in.

use async_trait::async_trait;
use bytes::Bytes;

/// Everything that the sandbox needs from outside, so that a simulator can supply it.
#[async_trait]
pub trait World: Send + Sync {
    fn now_ms(&self) -> i64;
    fn fill_random(&self, bytes: &mut [u8]);
    /// Posts a callback to its absolute URI. `None` means that no answer came.
    async fn deliver(&self, request: http::Request<Bytes>) -> Option<http::Response<Bytes>>;
}
