//! Choosing the account that a call about a trade goes to. Any other account would deny knowing the
//! trade.

use std::sync::Arc;

use super::Orders;
use crate::error::Result;
use crate::merchants::ChannelAccount;
use crate::model::{Attempt, ChannelError, Denial, NewAttempt, Outcome, TradeState};

impl Orders<'_> {
    /// Binds a new attempt to the merchant's present account. Nothing is stored for a merchant that
    /// has been removed, or for a channel that cannot be called.
    pub(super) async fn at_present_account(&self, new: &NewAttempt) -> Result<NewAttempt> {
        if !self.gateway.merchants.is_listed(self.merchant).await? {
            return Err(Denial::NotPayable.into());
        }
        let account = self.merchant().await?.account(new.channel)?.clone();
        // The handshakes then overlap the order's write.
        account.client()?.channel().connect_early(&new.scene);
        let mut bound = new.clone();
        let payer_app = new.context.payer_app.as_deref();
        bound.context.account = Some(account.settings()?.id_for(&new.scene, payer_app));
        Ok(bound)
    }

    /// The account that an attempt's trade is at. If that account is gone, the outcome is unknown
    /// and not a refusal.
    pub(crate) async fn account_of(
        &self,
        attempt: &Attempt,
    ) -> Result<Outcome<Arc<ChannelAccount>>> {
        let (merchant, trade) = (self.merchant().await?, &attempt.trade);
        let Some(id) = &trade.context.account else {
            let candidates = merchant.accounts_since(trade.channel, attempt.created_at).await?;
            return Ok(find_by_asking(&candidates, attempt).await);
        };
        let gone = || ChannelError::Unknown(format!("the {} account {id} is gone", trade.channel));
        Ok(merchant.account_with(trade.channel, id).await?.ok_or_else(gone))
    }

    /// Makes a call about an attempt, at its own account.
    pub(super) async fn call<T, F: Future<Output = Outcome<T>>>(
        &self,
        attempt: &Attempt,
        call: impl FnOnce(Arc<ChannelAccount>) -> F,
    ) -> Result<Outcome<T>> {
        Ok(match self.account_of(attempt).await? {
            Ok(account) => call(account).await,
            Err(error) => Err(error),
        })
    }
}

/// Finds the account of an attempt that release 1.0 stored without one. Only one account can know
/// the trade's number, so each is queried, and "no such trade" is trusted only if all of them say
/// it.
async fn find_by_asking(
    candidates: &[Arc<ChannelAccount>],
    attempt: &Attempt,
) -> Outcome<Arc<ChannelAccount>> {
    let trade = &attempt.trade;
    let has_finding = attempt.finding.is_some();
    let must_exist = !has_finding && attempt.payment().is_some()
        || attempt.launch.is_some() && trade.channel.behaviour().knows_unopened_trades;
    if let ([only], false) = (candidates, must_exist) {
        return Ok(only.clone());
    }
    let mut doubt = None;
    for account in candidates {
        match async { account.channel()?.query(trade).await }.await {
            Ok(TradeState::Absent) => {}
            Ok(_) => return Ok(account.clone()),
            Err(error) => doubt = Some(error.to_string()),
        }
    }
    match (candidates.first(), doubt) {
        (Some(oldest), None) if !must_exist => Ok(oldest.clone()),
        (_, doubt) => Err(ChannelError::Unknown(
            doubt.unwrap_or_else(|| format!("no {} account knows the trade", trade.channel)),
        )),
    }
}
