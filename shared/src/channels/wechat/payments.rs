//! Version 3's messages about payments: order, query and close.

use std::collections::BTreeMap;

use http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::account::Account;
use super::codes::{self, Meaning};
use super::provider::Owner;
use super::reply::Reply;
use super::signature::Stamp;
use super::v3::Call;
use crate::channels::wire::{clean_subject, expect_same, missing, not_sent, unknown};
use crate::form;
use crate::model::{Launch, Outcome, Receipt, Refusal, RefusalKind, Scene, Trade, TradeState};
use crate::money::Fen;
use crate::time::Timestamp;

pub(super) const MAX_SUBJECT_BYTES: usize = 127;
fn transactions(account: &Account) -> &'static str {
    if account.provider.is_some() { "/v3/pay/partner/transactions" } else { "/v3/pay/transactions" }
}

pub(super) fn create(account: &Account, trade: &Trade, notify_url: &str) -> Outcome<Call> {
    let (app_id, sub_app_id) = account.apps_for(account.app_id_for(trade));
    let (app_field, payer_field) = match (&account.provider, sub_app_id) {
        (None, _) => ("appid", "openid"),
        (Some(_), None) => ("sp_appid", "sp_openid"),
        (Some(_), Some(_)) => ("sp_appid", "sub_openid"),
    };
    let (kind, payer, scene_info) = match &trade.scene {
        Scene::Qr => ("native", None, None),
        Scene::App => ("app", None, None),
        Scene::InWallet { payer_id } => ("jsapi", Some(json!({ payer_field: payer_id })), None),
        Scene::MobileWeb => {
            let ip = trade.context.payer_ip.as_ref();
            let ip = ip.ok_or_else(|| not_sent("WeChat H5 needs the payer's IP address"))?;
            ("h5", None, Some(json!({ "payer_client_ip": ip, "h5_info": { "type": "Wap" } })))
        }
        Scene::DesktopWeb | Scene::Barcode => {
            return Err(not_sent("WeChat Pay opens no trade in this scene"));
        }
    };
    let mut body = json!({
        app_field: app_id,
        "sub_appid": sub_app_id,
        "description": clean_subject(&trade.subject, MAX_SUBJECT_BYTES),
        "out_trade_no": trade.number,
        "time_expire": trade.expires_at.rfc3339(),
        "notify_url": notify_url,
        "amount": { "total": trade.amount, "currency": "CNY" },
        "payer": payer,
        "scene_info": scene_info,
    });
    for (name, number) in account.merchant_fields() {
        body[name] = number.into();
    }
    Ok(Call::post(format!("{}/{kind}", transactions(account)), body, codes::ORDER))
}

pub(super) fn read_launch(
    account: &Account,
    trade: &Trade,
    reply: &Reply,
    stamp: &Stamp,
) -> Outcome<Launch> {
    let created: serde_json::Value = reply.json()?;
    let field = |name: &str| {
        let text = created.get(name).and_then(|value| value.as_str());
        text.filter(|text| !text.is_empty()).ok_or_else(|| missing(name))
    };
    Ok(match (&trade.scene, &trade.context.return_url) {
        (Scene::Qr, _) => Launch::QrCode(field("code_url")?.to_owned()),
        (Scene::MobileWeb, None) => Launch::Redirect(field("h5_url")?.to_owned()),
        (Scene::MobileWeb, Some(return_url)) => {
            let query = form::encode([("redirect_url", return_url)]);
            Launch::Redirect(form::append_query(field("h5_url")?, &query))
        }
        _ => Launch::Parameters(parameters(account, trade, field("prepay_id")?, stamp)),
    })
}

/// What the mobile SDK, or else the bridge in WeChat's browser, is started with.
fn parameters(
    account: &Account,
    trade: &Trade,
    prepay_id: &str,
    stamp: &Stamp,
) -> BTreeMap<String, String> {
    // Under a provider too, what is signed is the app that the payer is in.
    let app_id = account.app_id_for(trade);
    let sign = |prepay: &str| account.private_key.sign(stamp.launch_message(app_id, prepay));
    let mut parameters = vec![
        ("appId", app_id.to_owned()),
        ("timeStamp", stamp.secs.clone()),
        ("nonceStr", stamp.nonce.clone()),
    ];
    if trade.scene == Scene::App {
        parameters.extend([
            ("partnerId", account.signer().to_owned()),
            ("prepayId", prepay_id.to_owned()),
            // Android's name and iOS's name for one value.
            ("packageValue", "Sign=WXPay".to_owned()),
            ("package", "Sign=WXPay".to_owned()),
            ("sign", sign(prepay_id)),
        ]);
    } else {
        let package = format!("prepay_id={prepay_id}");
        parameters.extend([
            ("signType", "RSA".to_owned()),
            ("paySign", sign(&package)),
            ("package", package),
        ]);
    }
    parameters.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(super) fn query(account: &Account, number: &str) -> Call {
    let query = form::encode(account.merchant_fields());
    Call::get(format!("{}/out-trade-no/{number}?{query}", transactions(account)), codes::QUERY)
}

pub(super) fn read_query(account: &Account, number: &str, reply: &Reply) -> Outcome<TradeState> {
    if reply.meaning() == Meaning::Absent {
        return Ok(TradeState::Absent);
    }
    let transaction: Transaction = reply.json()?;
    transaction.owner.expect(account)?;
    expect_same("out_trade_no", Some(transaction.out_trade_no.as_str()), number)?;
    transaction.state()
}

pub(super) fn close(account: &Account, trade: &Trade) -> Call {
    let path = format!("{}/out-trade-no/{}/close", transactions(account), trade.number);
    Call::post(path, account.merchant_fields().into_iter().collect(), codes::CLOSE)
}

pub(super) fn read_close(reply: &Reply) -> Outcome<TradeState> {
    match reply.meaning() {
        _ if reply.status == StatusCode::NO_CONTENT => Ok(TradeState::Closed(None)),
        Meaning::Closed => Ok(TradeState::Closed(None)),
        Meaning::Absent => Ok(TradeState::Absent),
        _ => Err(reply.error()),
    }
}

/// A `trade_state`, which both versions spell alike.
pub(super) fn read_state(
    state: &str,
    description: Option<&str>,
    receipt: impl FnOnce() -> Outcome<Receipt>,
) -> Outcome<TradeState> {
    match state {
        "SUCCESS" | "REFUND" => receipt().map(TradeState::Paid),
        "NOTPAY" | "USERPAYING" => Ok(TradeState::Waiting),
        "CLOSED" | "REVOKED" => Ok(TradeState::Closed(None)),
        "PAYERROR" => {
            let reason = Refusal::new(RefusalKind::Other, state, description.unwrap_or_default());
            Ok(TradeState::Failing(reason))
        }
        _ => Err(unknown(format!("trade_state is {state}"))),
    }
}

/// A query's reply, or a payment callback's plaintext.
#[derive(Deserialize)]
pub(super) struct Transaction {
    #[serde(flatten)]
    pub(super) owner: Owner,
    pub(super) out_trade_no: String,
    trade_state: String,
    trade_state_desc: Option<String>,
    transaction_id: Option<String>,
    success_time: Option<String>,
    payer: Option<Payer>,
    amount: Option<Amount>,
    promotion_detail: Option<Vec<Promotion>>,
}

#[derive(Deserialize)]
struct Payer {
    openid: Option<String>,
    sp_openid: Option<String>,
    sub_openid: Option<String>,
}

impl Payer {
    /// The payer's id in the app that the order named.
    fn id(&self) -> Option<String> {
        let ids = [&self.sub_openid, &self.sp_openid, &self.openid].into_iter().flatten();
        ids.into_iter().find(|id| !id.is_empty()).cloned()
    }
}

#[derive(Deserialize)]
struct Amount {
    total: Option<Fen>,
    payer_total: Option<Fen>,
}

#[derive(Deserialize)]
struct Promotion {
    amount: Option<Fen>,
    #[serde(rename = "type")]
    funding: Option<String>,
}

impl Transaction {
    pub(super) fn state(&self) -> Outcome<TradeState> {
        read_state(&self.trade_state, self.trade_state_desc.as_deref(), || self.receipt())
    }

    fn receipt(&self) -> Outcome<Receipt> {
        let amount = self.amount.as_ref().ok_or_else(|| missing("amount"))?;
        let total = amount.total.ok_or_else(|| missing("amount.total"))?;
        let transaction_id = self.transaction_id.clone().filter(|id| !id.is_empty());
        Ok(Receipt {
            transaction_id: transaction_id.ok_or_else(|| missing("transaction_id"))?,
            total,
            cash: amount.payer_total,
            settled: self.unfunded_coupons().map(|coupons| total.saturating_sub(coupons)),
            payer_id: self.payer.as_ref().and_then(Payer::id),
            paid_at: self.success_time.as_deref().and_then(Timestamp::parse_rfc3339),
            ..Receipt::default()
        })
    }

    /// The coupons that nobody pays the merchant for, where coupons are listed at all.
    fn unfunded_coupons(&self) -> Option<Fen> {
        let coupons = self.promotion_detail.as_ref().filter(|coupons| !coupons.is_empty())?;
        let unfunded = coupons.iter().filter(|coupon| coupon.funding.as_deref() == Some("NOCASH"));
        unfunded.map(|coupon| coupon.amount).sum()
    }
}
