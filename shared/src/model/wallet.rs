//! A stored-value account.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::money::Fen;

/// Unique within a merchant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct WalletId {
    pub account_type: String,
    pub account_id: String,
}

impl fmt::Display for WalletId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.account_type, self.account_id)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Wallet {
    pub id: WalletId,
    pub balance: Fen,
    /// Money can come in but not go out.
    pub locked: bool,
}
