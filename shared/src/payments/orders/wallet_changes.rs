//! Returning a purchase to its wallet, and adjusting a balance.

use super::Orders;
use crate::error::Result;
use crate::model::{Adjustment, Api, NewOrder, OnRepeat, Order, Reference, WalletId, WalletRefund};
use crate::money::Fen;
use crate::store::Stored;

impl Orders<'_> {
    /// The same `reference` again gives the same refund.
    pub async fn refund_to_wallet(
        &self,
        order: Stored<Order>,
        reference: &str,
        amount: Fen,
        reason: &str,
    ) -> Result<(Stored<Order>, WalletRefund)> {
        self.change(order, |change| change.refund_to_wallet(reference, amount, reason)).await
    }

    /// An adjustment is an order of its own, so that it has a ledger entry, a timeline and an
    /// audit like any other movement. The same `key` again gives the same order.
    pub async fn adjust_wallet(
        &self,
        wallet: &WalletId,
        key: &str,
        amount: Fen,
        adjustment: &Adjustment,
    ) -> Result<Stored<Order>> {
        // No wallet client has an empty code, so these keys cannot collide with a caller's numbers.
        let reference = Reference { api: Api::Wallet, scope: String::new(), number: key.into() };
        let terms = serde_json::json!([wallet, adjustment.direction, amount]).to_string();
        let new = NewOrder {
            on_repeat: OnRepeat::Replay { terms },
            user: Some(wallet.account_id.clone()),
            ..NewOrder::new(reference, adjustment.by.note.clone(), amount)
        };
        Ok(self.place_with(&new, |change| change.adjust(wallet, adjustment)).await?.0)
    }
}
