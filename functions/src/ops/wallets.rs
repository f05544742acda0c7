//! Wallets, their statements and their locks.

use feiqian_shared::Gateway;
use feiqian_shared::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Side, WalletId};
use serde_json::json;

use super::listing::Listing;
use super::{Answer, BOOLEANS, last_segment, reader_or_writer, view};
use crate::web::{Fields, InputError, Json, Request};

pub(crate) async fn wallets(gateway: &Gateway, request: &Request) -> Answer {
    let (operator, fields) = (reader_or_writer(gateway, request).await?, request.fields()?);
    match last_segment(request) {
        "statement" => statement(gateway, &operator, &fields).await,
        "lock" => lock(gateway, &operator, &fields).await,
        _ => list(gateway, &operator, &fields).await,
    }
}

/// `GET /ops/wallets`
async fn list(gateway: &Gateway, operator: &Operator, fields: &Fields) -> Answer {
    let listing = Listing::read(gateway, fields)?;
    let page = gateway.wallets(&operator.merchant).list(listing.span(), listing.paging).await?;
    Ok(listing.answer(&page, view::wallet))
}

/// `GET /ops/wallets/statement`
async fn statement(gateway: &Gateway, operator: &Operator, fields: &Fields) -> Answer {
    let (id, listing) = (wallet_id(fields)?, Listing::read(gateway, fields)?);
    let wallets = gateway.wallets(&operator.merchant);
    let page = wallets.statement(&id, listing.span(), listing.paging).await?;
    let Json(mut answer) = listing.answer(&page, |entry| {
        json!({
            "at": entry.booked_at.rfc3339(),
            "kind": entry.kind,
            "order": entry.order,
            "added": entry.wallet_sum(Side::Credit),
            "taken": entry.wallet_sum(Side::Debit),
        })
    });
    answer["wallet"] = view::wallet(&wallets.get(&id).await?);
    Ok(Json(answer))
}

/// `POST /ops/wallets/lock`. A wallet can be locked before its first use.
async fn lock(gateway: &Gateway, operator: &Operator, fields: &Fields) -> Answer {
    let (id, locked) = (wallet_id(fields)?, fields.required("locked")?.one_of(BOOLEANS)?);
    let wallets = gateway.wallets(&operator.merchant);
    let merchant = gateway.merchants().get(&operator.merchant).await?;
    if !merchant.settings.wallet.iter().any(|it| it.account_types.contains(&id.account_type)) {
        return Err(InputError::invalid("account_type", "must be one of the merchant's").into());
    }
    let kind = if locked { ActionKind::LockWallet } else { ActionKind::UnlockWallet };
    gateway.action(operator, kind, &id.to_string()).take(wallets.set_locked(&id, locked)).await?;
    Ok(Json(view::wallet(&wallets.get(&id).await?)))
}

fn wallet_id(fields: &Fields) -> Result<WalletId, InputError> {
    Ok(WalletId {
        account_type: fields.required("account_type")?.identifier(64)?,
        account_id: fields.required("account_id")?.identifier(64)?,
    })
}
