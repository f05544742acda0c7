//! The two wallets as Stripe names them, and the clients that each can pay in.

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::ChannelId;
use serde::{Deserialize, Serialize};

use super::error::ApiError;
use super::params::Params;

const MAX_METHOD_TYPES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Wallet {
    WechatPay,
    Alipay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Client {
    Web,
    MobileWeb,
    Android,
    Ios,
    App,
    Qr,
    Jsapi,
    MiniProgram,
    Barcode,
}

impl Wallet {
    pub(super) const ALL: [Wallet; 2] = [Wallet::WechatPay, Wallet::Alipay];

    pub(super) const fn name(self) -> &'static str {
        match self {
            Wallet::WechatPay => "wechat_pay",
            Wallet::Alipay => "alipay",
        }
    }

    pub(super) const fn channel(self) -> ChannelId {
        match self {
            Wallet::WechatPay => ChannelId::Wechat,
            Wallet::Alipay => ChannelId::Alipay,
        }
    }

    pub(super) fn at(channel: ChannelId) -> Option<Wallet> {
        Wallet::ALL.into_iter().find(|wallet| wallet.channel() == channel)
    }

    pub(super) const fn clients(self) -> &'static [(&'static str, Client)] {
        match self {
            Wallet::WechatPay => &[
                ("web", Client::Web),
                ("android", Client::Android),
                ("ios", Client::Ios),
                ("mobile_web", Client::MobileWeb),
                ("mini_program", Client::MiniProgram),
                ("jsapi", Client::Jsapi),
                ("barcode", Client::Barcode),
            ],
            Wallet::Alipay => &[
                ("web", Client::Web),
                ("app", Client::App),
                ("qr", Client::Qr),
                ("mini_program", Client::MiniProgram),
                ("barcode", Client::Barcode),
            ],
        }
    }

    pub(super) fn is_offered_by(self, merchant: &Merchant) -> bool {
        merchant.settings.channels().any(|channel| channel == self.channel())
    }
}

/// Narrows `wallets` by the request's lists of method types. Other types in a list are ignored.
pub(super) fn narrow(
    mut wallets: Vec<Wallet>,
    params: &Params<'_>,
) -> Result<Vec<Wallet>, ApiError> {
    for (name, is_wanted) in [
        ("payment_method_types", true),
        ("allowed_payment_method_types", true),
        ("excluded_payment_method_types", false),
    ] {
        let types = params.texts(name, MAX_METHOD_TYPES)?;
        if !types.is_empty() {
            let before = names(&wallets);
            wallets.retain(|wallet| types.iter().any(|it| it == wallet.name()) == is_wanted);
            if wallets.is_empty() {
                return Err(
                    params.invalid(name, format!("must leave one of these to pay with: {before}"))
                );
            }
        }
    }
    Ok(wallets)
}

/// The merchant's wallets that a new order's request allows.
pub(super) fn allowed(merchant: &Merchant, params: &Params<'_>) -> Result<Vec<Wallet>, ApiError> {
    let offered = Vec::from_iter(Wallet::ALL.into_iter().filter(|it| it.is_offered_by(merchant)));
    if offered.is_empty() {
        return Err(ApiError::invalid_request("The merchant has no WeChat Pay or Alipay account."));
    }
    narrow(offered, params)
}

pub(super) fn names(wallets: &[Wallet]) -> String {
    Vec::from_iter(wallets.iter().map(|wallet| wallet.name())).join(", ")
}
