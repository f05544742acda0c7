//! A payout's job: the calls to its channel. Each is stored before it is made.

use super::Payouts;
use crate::channels::TransferCall;
use crate::error::Result;
use crate::merchants::Merchant;
use crate::model::payout_rules::{PayoutLimits, PayoutStep};
use crate::model::{
    ChannelError, EncryptedName, Outcome, Payout, PayoutCall, PayoutHold, Refusal, Transfer,
    TransferState,
};
use crate::secret::Secret;
use crate::store::Stored;

/// The longest chain of calls that follow each other at once: a query, a cancellation and a query.
const MAX_STEPS: usize = 3;

/// What a send needs, and may rely on.
struct Clearance {
    limits: PayoutLimits,
    name: Option<Secret>,
    encrypted_name: Option<EncryptedName>,
}

impl Payouts<'_> {
    /// Takes the steps that are due.
    pub(crate) async fn work(&self, mut payout: Stored<Payout>) -> Result<()> {
        if !payout.is_due(self.gateway.world.now()) {
            return Ok(());
        }
        for _ in 0..MAX_STEPS {
            let has_called;
            (payout, has_called) = self.take_step(payout).await?;
            if !has_called || !payout.is_due(self.gateway.world.now()) {
                break;
            }
        }
        let (merchant, payout_id) = (self.merchant.as_str(), payout.id.as_str());
        if payout.is_stuck() {
            tracing::warn!(metric = "StuckPayments", merchant, payout_id, "still unsettled");
        } else if payout.needs_attention() {
            tracing::warn!(metric = "WaitingPayouts", merchant, payout_id, "waiting for a person");
        }
        Ok(())
    }

    async fn take_step(&self, payout: Stored<Payout>) -> Result<(Stored<Payout>, bool)> {
        let merchant = self.gateway.merchants.get(self.merchant).await?;
        let clearance = match payout.wants_sending() {
            true => Some(self.clearance(&merchant, &payout).await?),
            false => None,
        };
        let granted = clearance.as_ref().and_then(|it| it.as_ref().ok());
        let claimed = self.change_with(clearance.is_some(), payout, |change, is_switched_on| {
            let permit = clearance.as_ref().map(|clearance| match clearance {
                Ok(clearance) if is_switched_on => Ok(clearance.limits),
                Ok(_) => Err(PayoutHold::Switch),
                Err(hold) => Err(*hold),
            });
            Ok(change.claim_step(permit, granted.and_then(|it| it.encrypted_name.as_ref())))
        });
        let (payout, step) = Box::pin(claimed).await?;
        let Some(step) = step else { return Ok((payout, false)) };
        let name = granted.and_then(|it| it.name.as_ref()).map(Secret::expose);
        let answer = without_name(call_channel(&merchant, &payout, &step, name).await?, name);
        if let Err(error) = &answer {
            tracing::warn!(payout_id = %payout.id, call = ?step.call, %error, "no result for a payout");
        }
        let applied = self.change(payout, |change| {
            change.answered(&step, &answer);
            Ok(())
        });
        Ok((applied.await?.0, true))
    }

    /// Checks a send against the settings as they are now, and prepares the payee's name.
    async fn clearance(
        &self,
        merchant: &Merchant,
        payout: &Payout,
    ) -> Result<Result<Clearance, PayoutHold>> {
        let Transfer { channel, account, .. } = &payout.transfer;
        let present = merchant.account(*channel).ok().filter(|present| present.owns(account));
        let client = present.and_then(|present| present.channel().ok());
        let Some((settings, client)) = self.settings_of(merchant).await?.zip(client) else {
            return Ok(Err(PayoutHold::Settings));
        };
        let mut clearance =
            Clearance { limits: settings.limits(), name: None, encrypted_name: None };
        if let Some(stored) = &payout.name {
            // Without its name, the channel would pay whoever has the payee's id.
            let Some(name) = self.open_name(payout).await? else {
                return Ok(Err(PayoutHold::Name));
            };
            if stored.encrypted.is_none() {
                match client.encrypt_name(name.expose()).await {
                    Ok(encrypted) => clearance.encrypted_name = encrypted,
                    Err(error) => {
                        tracing::warn!(payout_id = %payout.id, %error, "the name cannot be encrypted");
                        return Ok(Err(PayoutHold::Name));
                    }
                }
            }
            clearance.name = Some(name);
        }
        Ok(Ok(clearance))
    }
}

async fn call_channel(
    merchant: &Merchant,
    payout: &Payout,
    step: &PayoutStep,
    name: Option<&str>,
) -> Result<Outcome<TransferState>> {
    let transfer = &payout.transfer;
    let account = merchant.account_with(transfer.channel, &transfer.account).await?;
    let gone = || ChannelError::Unknown(format!("the account {} is gone", transfer.account));
    let call = async {
        let client = account.as_ref().ok_or_else(gone)?.channel()?;
        match step.call {
            PayoutCall::Send => {
                let encrypted_name = payout.name.as_ref().and_then(|it| it.encrypted.as_ref());
                client.transfer(&TransferCall { transfer, name, encrypted_name }).await
            }
            PayoutCall::Query => client.query_transfer(transfer).await,
            PayoutCall::Cancel => client.cancel_transfer(transfer).await,
        }
    };
    Ok(call.await)
}

/// A channel's answer to a send may quote the request, and its text is logged and stored.
fn without_name(answer: Outcome<TransferState>, name: Option<&str>) -> Outcome<TransferState> {
    let Some(name) = name else { return answer };
    let mask = |text: &str| text.replace(name, "***");
    let masked = |refusal: Refusal| Refusal { message: mask(&refusal.message), ..refusal };
    match answer {
        Ok(TransferState::Failed(refusal)) => Ok(TransferState::Failed(masked(refusal))),
        Ok(state) => Ok(state),
        Err(ChannelError::Refused(refusal)) => Err(ChannelError::Refused(masked(refusal))),
        Err(ChannelError::Unknown(detail)) => Err(ChannelError::Unknown(mask(&detail))),
    }
}
