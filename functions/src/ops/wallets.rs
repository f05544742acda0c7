//! Wallets, their statements and their locks.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Adjustment, Direction, Entry, Side, WalletId};
use serde_json::{Value, json};

use super::listing::{Listing, Part};
use super::order_actions::MAX_KEY_CHARS;
use super::{BOOLEANS, OpsError, OpsResult, Reader, Writer, resolution, view};
use crate::web::{Fields, InputError, Json, Request};

/// `GET /ops/wallets`
pub(crate) async fn list(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let listing = Listing::read(gateway, &operator, request)?;
    let (merchant, span) = (&operator.merchant, listing.span());
    Ok(match &listing.part {
        Part::Slice(it) => {
            listing.slice(&gateway.search(merchant).wallet_slice(span, it).await?, view::wallet)
        }
        Part::Page(it) => {
            listing.page(&gateway.wallets(merchant).list(span, *it).await?, view::wallet)
        }
    })
}

/// `GET /ops/wallets/statement`
pub(crate) async fn statement(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let id = wallet_id(&request.fields()?)?;
    let listing = Listing::read(gateway, &operator, request)?;
    let (search, wallets) =
        (gateway.search(&operator.merchant), gateway.wallets(&operator.merchant));
    let span = listing.span();
    let Json(mut reply) = match &listing.part {
        Part::Slice(it) => listing.slice(&search.statement_slice(&id, span, it).await?, line),
        Part::Page(it) => listing.page(&wallets.statement(&id, span, *it).await?, line),
    };
    reply["wallet"] = view::wallet(&wallets.get(&id).await?);
    Ok(Json(reply))
}

fn line(entry: &Entry) -> Value {
    json!({
        "at": entry.booked_at.rfc3339(),
        "kind": entry.kind,
        "order": view::order_id(&entry.order),
        "payout": entry.order.as_payout_id(),
        "added": entry.wallet_sum(Side::Credit),
        "taken": entry.wallet_sum(Side::Debit),
    })
}

/// `POST /ops/wallets/lock`. A wallet can be locked before its first use.
pub(crate) async fn lock(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = &request.fields()?;
    let (id, locked) = (wallet_id(fields)?, fields.required("locked")?.one_of(BOOLEANS)?);
    let wallets = gateway.wallets(&operator.merchant);
    check_account_type(gateway, &operator, &id).await?;
    let kind = if locked { ActionKind::LockWallet } else { ActionKind::UnlockWallet };
    gateway.action(&operator, kind, &id.to_string()).take(wallets.set_locked(&id, locked)).await?;
    Ok(Json(view::wallet(&wallets.get(&id).await?)))
}

/// `POST /ops/wallets/adjust`. `key` is an idempotency key.
pub(crate) async fn adjust(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = &request.fields()?;
    let (id, amount) = (wallet_id(fields)?, fields.required("amount")?.positive_fen()?);
    let directions = [("add", (Direction::Add, '+')), ("take", (Direction::Take, '-'))];
    let (direction, sign) = fields.required("direction")?.one_of(&directions)?;
    let adjustment = Adjustment { direction, by: resolution::read(gateway, &operator, fields)? };
    let key = fields.required("key")?.identifier(MAX_KEY_CHARS)?;
    check_account_type(gateway, &operator, &id).await?;
    let subject = format!("{id} {sign}¥{} {}", amount.yuan(), adjustment.by.note);
    let action = gateway.action(&operator, ActionKind::AdjustWallet, &subject).once(&key);
    let orders = gateway.orders(&operator.merchant);
    let order = action.take(orders.adjust_wallet(&id, &key, amount, &adjustment)).await?;
    let mut reply = view::wallet(&gateway.wallets(&operator.merchant).get(&id).await?);
    reply["order"] = json!(order.id);
    Ok(Json(reply))
}

/// The account type must be in the settings, unless the wallet still has a balance.
async fn check_account_type(
    gateway: &Gateway,
    operator: &Operator,
    id: &WalletId,
) -> Result<(), OpsError> {
    let merchant = gateway.merchants().get(&operator.merchant).await?;
    let is_listed =
        merchant.settings.wallet.iter().any(|it| it.account_types.contains(&id.account_type));
    if is_listed || !gateway.wallets(&operator.merchant).get(id).await?.balance.is_zero() {
        return Ok(());
    }
    Err(InputError::invalid("account_type", "must be one of the merchant's").into())
}

fn wallet_id(fields: &Fields) -> Result<WalletId, InputError> {
    Ok(WalletId {
        account_type: fields.required("account_type")?.identifier(64)?,
        account_id: fields.required("account_id")?.identifier(64)?,
    })
}
