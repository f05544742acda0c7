//! Placing, querying and closing WeChat Pay orders.

use std::net::IpAddr;

use chrono::DateTime;
use http::StatusCode;
use serde_json::{Value, json};

use super::call::{Call, Outcome, Success};
use super::failure::Failure;
use crate::beijing::{self, DAY_MS, HOUR_MS, MINUTE_MS};
use crate::books::accounts::Account;
use crate::books::{Channel, CloseReason, Scene, State, Trade, TradeKey, open_ids};
use crate::context::Context;
use crate::crypto::digests::sha256_hex;
use crate::money::MAX_FEN;
use crate::wire;
use crate::wire::fields::{Fields, Invalid, Max};

pub(crate) const H5_PATH: &str = "/cgi-bin/mmpayweb-bin/checkmweb";

pub(super) const ORDER_LIFETIME_MS: i64 = 7 * DAY_MS;
const PREPAY_LIFETIME_MS: i64 = 2 * HOUR_MS;
const H5_URL_LIFETIME_MS: i64 = 5 * MINUTE_MS;

const ORDER_FIELDS: [&str; 14] = [
    "appid",
    "mchid",
    "description",
    "out_trade_no",
    "notify_url",
    "amount",
    "time_expire",
    "attach",
    "goods_tag",
    "detail",
    "support_fapiao",
    "settle_info",
    "scene_info",
    "payer",
];

pub(super) fn place(context: &mut Context, call: &Call, scene: Scene) -> Outcome {
    let order = read_order(context, call, scene)?;
    let mut trade = match call.find(context, TradeKey::OutTradeNo(&order.out_trade_no)) {
        None => order,
        Some(Trade { state: State::Paid { .. }, .. }) => return Err(already_paid()),
        Some(Trade { state: State::Closed { .. }, .. }) => {
            return Err(Failure::bad_request("ORDER_CLOSED", "订单已关闭"));
        }
        Some(earlier) if earlier.scene != scene => {
            let message = "商户订单号重复";
            return Err(Failure::new(StatusCode::FORBIDDEN, "OUT_TRADE_NO_USED", message));
        }
        Some(earlier) if earlier.request_digest != order.request_digest => {
            return Err(Failure::invalid_request("请求重入时，参数与首次请求时不一致"));
        }
        Some(earlier) => earlier,
    };
    let token = context.new_handle_suffix(&trade);
    let prepay_id = format!("wx{token}");
    let (handle, lifetime_ms, reply) = match scene {
        Scene::Qr => {
            let url = format!("weixin://wxpay/bizpayurl?pr={token}");
            (url.clone(), PREPAY_LIFETIME_MS, json!({ "code_url": url }))
        }
        Scene::MobileWeb => {
            let (base, package) = (context.base_url, trade.id);
            let url = format!("{base}{H5_PATH}?prepay_id={prepay_id}&package={package}");
            (prepay_id, H5_URL_LIFETIME_MS, json!({ "h5_url": url }))
        }
        _ => (prepay_id.clone(), PREPAY_LIFETIME_MS, json!({ "prepay_id": prepay_id })),
    };
    trade.issue_handle(handle, context.now_ms + lifetime_ms);
    context.books.save(&trade);
    Ok(Success::Json(reply))
}

fn read_order(context: &Context, call: &Call, scene: Scene) -> Result<Trade, Failure> {
    let fields = call.fields();
    fields.allow_only(&ORDER_FIELDS)?;
    check_mchid(call)?;
    let (app_id, payer) = (fields.text("appid", Max::Bytes(32))?, read_payer(&fields, scene)?);
    check_app(&call.account, app_id, scene, payer.as_deref())?;
    fields.optional_text("goods_tag", Max::Bytes(32))?;
    if fields.get("detail").is_some_and(|detail| detail.to_string().len() > 6144) {
        return Err(fields.invalid("detail", "is longer than 6144 bytes").into());
    }
    let amount = fields.object("amount")?;
    amount.allow_only(&["total", "currency"])?;
    amount.one_of("currency", &["CNY"])?;
    let deadline_ms = fields
        .parsed("time_expire", "an RFC 3339 time", |time| DateTime::parse_from_rfc3339(time).ok())?
        .map(|time| time.timestamp_millis())
        .map(|at_ms| at_ms.clamp(context.now_ms + MINUTE_MS, context.now_ms + 15 * DAY_MS));
    Ok(Trade {
        out_trade_no: out_trade_no(&fields)?.to_owned(),
        amount: amount.require("total", amount.integer("total", 1..=MAX_FEN)?)?,
        subject: fields.text("description", Max::Bytes(127))?.to_owned(),
        passback: fields.optional_string("attach", Max::Bytes(128))?,
        notify_url: Some(fields.require("notify_url", notify_url(&fields, 255)?)?),
        payer,
        app_id: Some(app_id.to_owned()),
        payer_ip: (call.input.pointer("/scene_info/payer_client_ip"))
            .and_then(|ip| ip.as_str()?.parse().ok())
            .filter(|_| scene == Scene::MobileWeb),
        deadline_ms,
        closes_ms: (context.now_ms + ORDER_LIFETIME_MS).max(deadline_ms.unwrap_or_default()),
        mode: call.mode,
        request_digest: sha256_hex(call.input.to_string().as_bytes()),
        ..context.new_trade(Channel::Wechat, &call.account, scene)
    })
}

/// A mini program and a mobile app each serve one scene, and an openid serves only its own app. The
/// main app also takes a made-up openid, so that a test needs no login.
fn check_app(
    account: &Account,
    app_id: &str,
    scene: Scene,
    openid: Option<&str>,
) -> Result<(), Failure> {
    let is_main = app_id == account.wechat_app_id;
    let fits_the_scene = match scene {
        Scene::InWallet => app_id == account.wechat_mini_program_id,
        Scene::App => app_id == account.wechat_mobile_app_id,
        _ => false,
    };
    if !is_main && !fits_the_scene {
        return Err(Failure::bad_request("APPID_MCHID_NOT_MATCH", "appid和mch_id不匹配"));
    }
    let is_its_own = |id| open_ids::belongs_to(id, app_id) || (is_main && !open_ids::is_issued(id));
    if openid.is_none_or(is_its_own) {
        Ok(())
    } else {
        Err(Failure::bad_request("PARAM_ERROR", "appid和openid不匹配"))
    }
}

/// Checks the payer's fields that `scene` requires, and returns the openid of a JSAPI order.
fn read_payer(fields: &Fields, scene: Scene) -> Result<Option<String>, Invalid> {
    let info = fields.object("scene_info")?;
    if scene == Scene::MobileWeb || fields.get("scene_info").is_some() {
        let ip = info.parsed("payer_client_ip", "an IP address", |ip| ip.parse::<IpAddr>().ok())?;
        info.require("payer_client_ip", ip)?;
    }
    if scene == Scene::MobileWeb {
        let h5 = info.object("h5_info")?;
        h5.require("type", h5.one_of("type", &["Wap", "iOS", "Android"])?)?;
    }
    if scene == Scene::InWallet {
        return Ok(Some(fields.object("payer")?.text("openid", Max::Bytes(128))?.to_owned()));
    }
    match fields.get("payer") {
        Some(_) => Err(fields.invalid("payer", "is a field of JSAPI orders only")),
        None => Ok(None),
    }
}

pub(super) fn out_trade_no<'a>(fields: &Fields<'a>) -> Result<&'a str, Invalid> {
    fields.number("out_trade_no", 6..=32, "_-*|")
}

pub(super) fn notify_url(fields: &Fields, max_bytes: usize) -> Result<Option<String>, Invalid> {
    let url = fields.url("notify_url", max_bytes)?;
    match url.as_deref().and_then(wire::web_url) {
        Some(url) if url.path() == "/" || url.query().is_some() => {
            Err(fields.invalid("notify_url", "must have a path and no query string"))
        }
        _ => Ok(url),
    }
}

fn check_mchid(call: &Call) -> Result<(), Invalid> {
    if call.fields().text("mchid", Max::Bytes(32))? == call.account.mch_id {
        Ok(())
    } else {
        Err(Invalid::new("mchid", "differs from the one in Authorization"))
    }
}

fn already_paid() -> Failure {
    Failure::bad_request("ORDERPAID", "该订单已支付")
}

fn find(context: &Context, call: &Call, key: TradeKey) -> Result<Trade, Failure> {
    check_mchid(call)?;
    let missing = || Failure::new(StatusCode::NOT_FOUND, "ORDER_NOT_EXIST", "订单不存在");
    call.find(context, key).ok_or_else(missing)
}

pub(super) fn query(context: &Context, call: &Call, key: TradeKey) -> Outcome {
    Ok(Success::Json(describe(&call.account, &find(context, call, key)?)))
}

pub(super) fn close(context: &mut Context, call: &Call, number: &str) -> Outcome {
    call.fields().allow_only(&["mchid"])?;
    let mut trade = find(context, call, TradeKey::OutTradeNo(number))?;
    match trade.state {
        _ if trade.scene == Scene::Barcode => {
            return Err(Failure::invalid_request("付款码订单不能关单，请调用撤销接口"));
        }
        State::Paid { .. } => return Err(already_paid()),
        State::Closed { .. } => {}
        State::Waiting => {
            trade.close(context.now_ms, CloseReason::ByMerchant);
            context.books.save(&trade);
        }
    }
    Ok(Success::NoContent)
}

/// `trade_state` and its description.
pub(super) fn trade_state(trade: &Trade) -> (&'static str, &'static str) {
    let is_barcode = trade.scene == Scene::Barcode;
    match trade.state {
        State::Waiting if is_barcode => ("USERPAYING", "需要用户输入支付密码"),
        State::Waiting => ("NOTPAY", "订单未支付"),
        State::Paid { .. } if trade.reversed_ms.is_some() => ("REVOKED", "订单已撤销"),
        State::Paid { .. } if trade.refunds.is_empty() => ("SUCCESS", "支付成功"),
        State::Paid { .. } => ("REFUND", "订单发生过退款"),
        State::Closed { reason: CloseReason::Declined(_), .. } => {
            ("PAYERROR", "支付失败，请撤销订单")
        }
        State::Closed { reason: CloseReason::ByMerchant, .. } if is_barcode => {
            ("REVOKED", "订单已撤销")
        }
        State::Closed { .. } => ("CLOSED", "订单已关闭"),
    }
}

pub(super) fn trade_type(trade: &Trade) -> &'static str {
    match trade.scene {
        Scene::Qr | Scene::DesktopWeb => "NATIVE",
        Scene::InWallet => "JSAPI",
        Scene::App => "APP",
        Scene::MobileWeb => "MWEB",
        Scene::Barcode => "MICROPAY",
    }
}

pub(super) fn app_id<'a>(account: &'a Account, trade: &'a Trade) -> &'a str {
    trade.app_id.as_deref().unwrap_or(&account.wechat_app_id)
}

pub(super) fn openid(account: &Account, trade: &Trade) -> String {
    trade.payer.clone().unwrap_or_else(|| open_ids::open_id(app_id(account, trade), ""))
}

/// The reply to a query, which is also the plaintext of a payment callback.
pub(super) fn describe(account: &Account, trade: &Trade) -> Value {
    let (state, description) = trade_state(trade);
    let order = json!({
        "appid": app_id(account, trade),
        "mchid": account.mch_id,
        "out_trade_no": trade.out_trade_no,
        "trade_state": state,
        "trade_state_desc": description,
        "amount": { "total": trade.amount, "payer_currency": "CNY" },
        "promotion_detail": [],
    });
    let Some(paid_ms) = trade.paid_ms() else { return order };
    let coupons = (trade.coupon > 0).then(|| {
        json!([{
            "coupon_id": trade.id.to_string(),
            "amount": trade.coupon,
            "scope": "GLOBAL",
            "type": "CASH",
            "wechatpay_contribute": trade.coupon,
            "merchant_contribute": 0,
            "other_contribute": 0,
        }])
    });
    let payment = json!({
        "transaction_id": trade.transaction_id(),
        "trade_type": trade_type(trade),
        "bank_type": "OTHERS",
        "success_time": beijing::rfc3339(paid_ms),
        "attach": trade.passback.as_deref().unwrap_or_default(),
        "payer": { "openid": openid(account, trade) },
        "amount": {
            "total": trade.amount,
            "payer_total": trade.amount - trade.coupon,
            "currency": "CNY",
            "payer_currency": "CNY",
        },
        "promotion_detail": coupons,
    });
    wire::merge([order, payment])
}
