//! What can go wrong in the core. Each API turns these into its own error format.

use crate::model::{ChannelError, ChannelId, Denial, UnreadableDetails};

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Denied(#[from] Denial),
    #[error(transparent)]
    Channel(#[from] ChannelError),
    #[error("the merchant has no {0} account")]
    NoAccount(ChannelId),
    /// AWS did not answer clearly. The request may have had its effect, and is safe to repeat.
    #[error("temporarily unavailable: {0}")]
    Unavailable(String),
    /// Stored data or settings cannot be used. Repeating will not help.
    #[error("internal error: {0}")]
    Internal(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl From<UnreadableDetails> for Error {
    fn from(error: UnreadableDetails) -> Error {
        Error::Internal(error.to_string())
    }
}

impl Error {
    /// Names the cause of a failed AWS call and nothing of its request.
    pub(crate) fn aws(call: &str, error: &dyn std::error::Error) -> Error {
        let causes = std::iter::successors(Some(error), |error| error.source());
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        Error::Unavailable(format!("{call}: {cause}"))
    }
}
