//! WeChat's transfers to a person (商家转账), which the payee must confirm.

use base64::prelude::{BASE64_STANDARD, Engine};
use http::StatusCode;
use serde_json::{Value, json};

use super::call::{Call, Outcome, Success};
use super::failure::Failure;
use super::{apps, orders};
use crate::beijing::rfc3339;
use crate::books::accounts::Account;
use crate::books::faults::Fault;
use crate::books::{Channel, Payout, PayoutKey, PayoutState, WRONG_NAME};
use crate::context::Context;
use crate::crypto::digests::sha256_hex;
use crate::crypto::keys::RsaKey;
use crate::crypto::oaep;
use crate::money::MAX_FEN;
use crate::wire::fields::{Fields, Invalid, Max};
use crate::wire::{self, scene_report};

const MIN_FEN: i64 = 10;
const NAME_ALLOWED_FROM_FEN: i64 = 30;
const NAME_REQUIRED_FROM_FEN: i64 = 200_000;

const FIELDS: [&str; 10] = [
    "appid",
    "openid",
    "out_bill_no",
    "transfer_amount",
    "transfer_remark",
    "transfer_scene_id",
    "transfer_scene_report_infos",
    "user_name",
    "notify_url",
    "user_recv_perception",
];

/// Each scene's id, the types that its report must have, and the labels that the payee may be shown.
const SCENES: [(&str, &[&str], &[&str]); 8] = [
    ("1000", &["活动名称", "奖励说明"], &["活动奖励", "现金奖励"]),
    ("1002", &["补贴类型"], &[]),
    ("1004", &["保险产品备案编号", "保险名称", "保险操作单号"], &[]),
    ("1005", &["岗位类型", "报酬说明"], &["劳务报酬", "报销款", "企业补贴", "开工利是"]),
    ("1009", &["采购商品名称"], &[]),
    ("1010", &["回收商品名称"], &[]),
    ("1011", &["赔付原因"], &[]),
    ("1013", &["公益活动名称", "公益活动备案编号"], &[]),
];

pub(super) fn create(context: &mut Context, call: &Call) -> Outcome {
    let requested = read(context, call)?;
    let mut payout = match find(context, call, PayoutKey::Number(&requested.number)).ok() {
        Some(earlier) if earlier.request_digest != requested.request_digest => {
            return Err(Failure::invalid_request("请求重入时，参数与首次请求时不一致"));
        }
        Some(earlier) => earlier,
        None => Payout { package: Some(new_package(context, &requested)), ..requested },
    };
    if payout.state == PayoutState::Accepted {
        let state = match payout.name.as_deref() {
            _ if context.fault == Some(Fault::Stall) => PayoutState::Accepted,
            Some(WRONG_NAME) => PayoutState::WrongName,
            _ => PayoutState::AwaitingPayee,
        };
        payout.move_to(state, context.now_ms);
        context.save_payout_and_notify(&payout);
    }
    let details = json!({
        "create_time": rfc3339(payout.created_ms),
        "package_info": payout.package.as_ref().filter(|_| payout.state == PayoutState::AwaitingPayee),
    });
    Ok(Success::Json(wire::merge([summary(&payout), details])))
}

/// It always has `+`, `/` and `=`, so that a client which fails to encode them is caught.
fn new_package(context: &Context, payout: &Payout) -> String {
    let unique = format!("{:016x}{}", payout.id, context.random_hex::<8>());
    format!("ABB+QO/o{}", BASE64_STANDARD.encode(unique))
}

fn read(context: &Context, call: &Call) -> Result<Payout, Failure> {
    let fields = call.fields();
    fields.allow_only(&FIELDS)?;
    let app_id = fields.text("appid", Max::Bytes(32))?;
    if !call.account.has_wechat_app(app_id) {
        return Err(Failure::bad_request("APPID_MCHID_NOT_MATCH", "appid和mch_id不匹配"));
    }
    let openid = fields.text("openid", Max::Bytes(64))?;
    apps::check_openid(&call.account, app_id, openid)?;
    let amount =
        fields.require("transfer_amount", fields.integer("transfer_amount", 1..=MAX_FEN)?)?;
    if amount < MIN_FEN {
        return Err(Failure::invalid_request("转账金额不能低于0.10元"));
    }
    check_scene(&fields)?;
    Ok(Payout {
        number: fields.number("out_bill_no", 1..=32, "")?.to_owned(),
        amount,
        payee: openid.to_owned(),
        name: read_name(context, call, amount)?,
        remark: fields.text("transfer_remark", Max::Chars(32))?.to_owned(),
        app_id: app_id.to_owned(),
        notify_url: orders::notify_url(&fields, 256)?,
        mode: call.mode,
        request_digest: sha256_hex(call.input.to_string().as_bytes()),
        ..context.new_payout(Channel::Wechat, &call.account.name)
    })
}

fn check_scene(fields: &Fields) -> Result<(), Failure> {
    let id = fields.text("transfer_scene_id", Max::Bytes(36))?;
    let scene = SCENES.iter().find(|(known, ..)| *known == id);
    let (_, types, labels) = scene.ok_or_else(|| Failure::invalid_request("尚未获取该转账场景"))?;
    scene_report::check(fields, types, Max::Chars(32))?;
    match fields.optional_text("user_recv_perception", Max::Chars(32))? {
        // Only two scenes' labels are known, so the others take any.
        Some(label) if !labels.is_empty() && !labels.contains(&label) => {
            Err(Failure::invalid_request("该转账场景不支持此用户收款感知"))
        }
        _ => Ok(()),
    }
}

fn read_name(context: &Context, call: &Call, amount: i64) -> Result<Option<String>, Invalid> {
    let invalid = |issue| Invalid::new("user_name", issue);
    match call.fields().optional_text("user_name", Max::Bytes(1024))? {
        None if amount >= NAME_REQUIRED_FROM_FEN => Err(invalid("is required from 2000 yuan")),
        None => Ok(None),
        Some(_) if amount < NAME_ALLOWED_FROM_FEN => Err(invalid("is not allowed under 0.30 yuan")),
        Some(sealed) => {
            let no_key = || Invalid::new("Wechatpay-Serial", "must name the key of user_name");
            let name =
                oaep::decrypt(&named_key(context, call).ok_or_else(no_key)?.private_pem, sealed);
            name.map(Some).ok_or_else(|| invalid("cannot be decrypted"))
        }
    }
}

/// The merchant's WeChat public key, or the key of a certificate that WeChat lists.
fn named_key<'a>(context: &Context<'a>, call: &Call) -> Option<&'a RsaKey> {
    let keys = &context.keys.stored;
    if call.serial == call.account.public_key_id {
        return Some(&keys.channel);
    }
    if context.books.faults.public_key_only.contains(&call.account.name) {
        return None;
    }
    let current = context.books.rotations(Channel::Wechat);
    let mut listed = (current.saturating_sub(1)..=current).map(|it| keys.certificate(it));
    let certificate = listed.find(|certificate| certificate.wechat_serial == call.serial)?;
    Some(if certificate.holds_alternate_key { &keys.alternate } else { &keys.channel })
}

fn find(context: &Context, call: &Call, key: PayoutKey) -> Result<Payout, Failure> {
    let payout =
        context.books.payouts.find(Channel::Wechat, &call.account.name, key, context.now_ms);
    payout.ok_or_else(|| Failure::new(StatusCode::NOT_FOUND, "NOT_FOUND", "记录不存在"))
}

pub(super) fn query(context: &Context, call: &Call, key: PayoutKey) -> Outcome {
    let payout = find(context, call, key)?;
    let merchant_key = &context.keys.stored.merchant.public_pem;
    let details = json!({
        "appid": payout.app_id,
        "transfer_remark": payout.remark,
        "user_name": payout.name.as_ref().and_then(|name| oaep::encrypt(merchant_key, name)),
    });
    Ok(Success::Json(wire::merge([describe(&call.account, &payout), details])))
}

pub(super) fn cancel(context: &mut Context, call: &Call, number: &str) -> Outcome {
    call.fields().allow_only(&[])?;
    let mut payout = find(context, call, PayoutKey::Number(number))?;
    let state = match payout.state {
        PayoutState::Cancelled => "CANCELLED",
        state if state.is_open() => {
            payout.move_to(PayoutState::Cancelled, context.now_ms);
            context.save_payout_and_notify(&payout);
            "CANCELING"
        }
        _ => return Err(Failure::invalid_request("单据已到终态，无法撤销")),
    };
    let details = json!({ "state": state, "update_time": rfc3339(payout.updated_ms) });
    Ok(Success::Json(wire::merge([summary(&payout), details])))
}

/// The fields of every reply.
fn summary(payout: &Payout) -> Value {
    let (state, reason) = match payout.state {
        PayoutState::Accepted => ("ACCEPTED", None),
        PayoutState::AwaitingPayee => ("WAIT_USER_CONFIRM", None),
        PayoutState::Paid => ("SUCCESS", None),
        PayoutState::Cancelled => ("CANCELLED", None),
        PayoutState::Expired => ("FAIL", Some("OVERDUE_CLOSE")),
        PayoutState::WrongName => ("FAIL", Some("NAME_NOT_CORRECT")),
        PayoutState::Returned => ("FAIL", Some("PAYEE_ACCOUNT_ABNORMAL")),
    };
    json!({
        "out_bill_no": payout.number,
        "transfer_bill_no": payout.transfer_id(),
        "state": state,
        "fail_reason": reason,
    })
}

/// The fields that queries and callbacks share.
pub(super) fn describe(account: &Account, payout: &Payout) -> Value {
    let details = json!({
        "mch_id": account.mch_id,
        "transfer_amount": payout.amount,
        "openid": payout.payee,
        "create_time": rfc3339(payout.created_ms),
        "update_time": rfc3339(payout.updated_ms),
    });
    wire::merge([summary(payout), details])
}
