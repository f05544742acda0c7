//! Messages about payments: create, charge, query, close and cancel.

use serde_json::json;

use super::account::{Account, FACE_TO_FACE};
use super::codes::{self, Meaning};
use super::reply::Reply;
use super::request::Call;
use crate::channels::wire::{barcode_deadline, clean_subject, not_sent, unknown};
use crate::model::{Launch, Outcome, Scene, Trade, TradeState};

const MAX_SUBJECT_BYTES: usize = 256;
const AWAITING_PAYER: &str = "10003";

pub(super) fn create(account: &Account, trade: &Trade, notify_url: &str) -> Outcome<Call> {
    let (method, product_code) = match trade.scene {
        Scene::Qr => ("alipay.trade.precreate", account.qr_product_code.as_str()),
        Scene::MobileWeb => ("alipay.trade.wap.pay", "QUICK_WAP_WAY"),
        Scene::DesktopWeb => ("alipay.trade.page.pay", "FAST_INSTANT_TRADE_PAY"),
        Scene::App => ("alipay.trade.app.pay", "QUICK_MSECURITY_PAY"),
        Scene::InWallet { .. } => ("alipay.trade.create", "JSAPI_PAY"),
        Scene::Barcode => return Err(not_sent("Alipay opens no trade in this scene")),
    };
    let mut content = json!({
        "out_trade_no": trade.number,
        "total_amount": trade.amount.yuan(),
        "subject": subject(trade),
        "product_code": product_code,
        "time_expire": trade.expires_at.plain(),
        "extend_params": commission(account),
        "quit_url": trade.context.quit_url.as_ref().filter(|_| trade.scene == Scene::MobileWeb),
    });
    let is_web = matches!(trade.scene, Scene::MobileWeb | Scene::DesktopWeb);
    let return_url = trade.context.return_url.as_deref().filter(|_| is_web).unwrap_or_default();
    let mut codes = codes::PRECREATE;
    if let Scene::InWallet { payer_id } = &trade.scene {
        let app_id = trade.context.payer_app.as_ref();
        let app_id = app_id.ok_or_else(|| not_sent("Alipay needs the mini program's app id"))?;
        let buyer = match (super::login::is_user_id(payer_id), *app_id == account.app_id) {
            (true, _) => "buyer_id",
            (false, true) => "buyer_open_id",
            (false, false) => "op_buyer_open_id",
        };
        (content["op_app_id"], content[buyer]) = (json!(app_id), json!(payer_id));
        codes = codes::CREATE;
    }
    let call = Call::new(method, codes, content);
    Ok(call.with("notify_url", notify_url).with("return_url", return_url))
}

/// Reads the QR code, or the trade's number that a mini program pays by.
pub(super) fn read_launch(trade: &Trade, reply: &Reply) -> Outcome<Launch> {
    reply.expect_no_other(trade.number.as_str())?;
    reply.fail_on_unsigned_refusal()?;
    let fields = reply.success_about(trade.number.as_str())?;
    Ok(match trade.scene {
        Scene::Qr => Launch::QrCode(fields.require("qr_code")?.to_owned()),
        _ => Launch::Parameters([("tradeNO".into(), fields.require("trade_no")?.into())].into()),
    })
}

pub(super) fn charge(account: &Account, trade: &Trade, barcode: &str, notify_url: &str) -> Call {
    let content = json!({
        "out_trade_no": trade.number,
        "total_amount": trade.amount.yuan(),
        "subject": subject(trade),
        "product_code": FACE_TO_FACE,
        "time_expire": barcode_deadline(trade).plain(),
        "extend_params": commission(account),
        "scene": "bar_code",
        "auth_code": barcode,
    });
    Call::new("alipay.trade.pay", codes::PAY, content).with("notify_url", notify_url)
}

pub(super) fn read_charge(trade: &Trade, reply: &Reply) -> Outcome<TradeState> {
    reply.expect_no_other(trade.number.as_str())?;
    if reply.has_code(AWAITING_PAYER) {
        return Ok(TradeState::Waiting);
    }
    reply.success_about(trade.number.as_str())?.receipt().map(TradeState::Paid)
}

pub(super) fn query(number: &str) -> Call {
    Call::new("alipay.trade.query", codes::QUERY, json!({ "out_trade_no": number }))
}

pub(super) fn read_query(number: &str, reply: &Reply) -> Outcome<TradeState> {
    reply.expect_no_other(number)?;
    if reply.means(Meaning::Absent) {
        return Ok(TradeState::Absent);
    }
    let fields = reply.success_about(number)?;
    match fields.require("trade_status")? {
        _ if fields.is_paid() => fields.receipt().map(TradeState::Paid),
        "WAIT_BUYER_PAY" => Ok(TradeState::Waiting),
        "TRADE_CLOSED" => Ok(TradeState::Closed(None)),
        other => Err(unknown(format!("trade_status is {other}"))),
    }
}

pub(super) fn stop(trade: &Trade) -> Call {
    let (method, codes) = match trade.is_reversible() {
        true => ("alipay.trade.cancel", codes::CANCEL),
        false => ("alipay.trade.close", codes::CLOSE),
    };
    Call::new(method, codes, json!({ "out_trade_no": trade.number }))
}

/// `None` if only a query can tell how the trade stands.
pub(super) fn read_stop(trade: &Trade, reply: &Reply) -> Outcome<Option<TradeState>> {
    reply.expect_no_other(trade.number.as_str())?;
    if reply.fields.get("retry_flag") == Some("Y") {
        return Err(reply.unsettled("Alipay asks for the cancellation to be sent again"));
    }
    if reply.means(Meaning::Absent) {
        return Ok(Some(TradeState::Absent));
    }
    if reply.means(Meaning::QueryFirst) {
        return Ok(None);
    }
    // A cancellation succeeds without an action when it finds nothing to do.
    let has_acted = matches!(reply.success()?.get("action"), Some("close" | "refund"));
    Ok((has_acted || !trade.is_reversible()).then_some(TradeState::Closed(None)))
}

/// Credits a payment to the provider that took it.
fn commission(account: &Account) -> Option<serde_json::Value> {
    Some(json!({ "sys_service_provider_id": account.provider.as_ref()?.seller_id }))
}

/// Alipay asks for subjects without these three characters.
fn subject(trade: &Trade) -> String {
    clean_subject(&trade.subject.replace(['/', '=', '&'], " "), MAX_SUBJECT_BYTES)
}
