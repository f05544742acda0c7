//! WeChat's silent OAuth, which gives the payer's openid.

use feiqian_shared::Error;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{ChannelError, Order};
use feiqian_shared::signing::{hmac_sha256, same_hex};

use super::{ErrorPage, redirect};
use crate::web::{Fields, InputError, Response};

/// WeChat's error for an OAuth code that was used before, as when the payer reloads the page.
const CODE_USED: &str = "40163";

pub(crate) enum Payer {
    /// The payer's openid.
    Known(String),
    /// A redirect to WeChat, which sends the browser back with `code` and `state`.
    Redirect(Response),
}

/// `fields` are the current request's, and `own_url` is where WeChat is to send the browser back.
pub(crate) async fn wechat_payer(
    merchant: &Merchant,
    order: &Order,
    fields: &Fields,
    own_url: &str,
) -> Result<Payer, ErrorPage> {
    let state = hex::encode(hmac_sha256(&order.link_secret, "oauth"));
    if let Some(code) = fields.optional_text("code", 512)? {
        if !same_hex(fields.raw("state").unwrap_or_default(), &state) {
            return Err(InputError::invalid("state", "does not belong to this order").into());
        }
        match merchant.wechat_open_id(&code).await {
            Ok(open_id) => return Ok(Payer::Known(open_id)),
            Err(Error::Channel(ChannelError::Refused(refusal))) if refusal.code == CODE_USED => {}
            Err(error) => return Err(ErrorPage::from(error).with_retry_url(own_url)),
        }
    }
    Ok(Payer::Redirect(redirect(&merchant.wechat_authorize_url(own_url, &state)?)))
}
