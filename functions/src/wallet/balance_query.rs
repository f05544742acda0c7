//! `balance_query`: an account's balance.

use feiqian_shared::money::Fen;
use serde::Serialize;

use super::{Client, WalletError};
use crate::web::Fields;

#[derive(Serialize)]
pub(super) struct Balance {
    balance: Fen,
}

pub(super) async fn serve(client: &Client<'_>, fields: &Fields) -> Result<Balance, WalletError> {
    let wallet = client.gateway.wallets(&client.merchant).get(&client.account(fields)?).await?;
    Ok(Balance { balance: wallet.balance })
}
