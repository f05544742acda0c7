//! Alipay's transfers to a person, which are paid at once.

use serde_json::{Value, json};

use super::call::{Call, Outcome};
use super::failure::{Failure, FundFailure};
use crate::books::accounts::Account;
use crate::books::faults::Operation;
use crate::books::{Channel, Payout, PayoutKey, PayoutState, WRONG_NAME, open_ids};
use crate::context::Context;
use crate::crypto::digests::sha256_hex;
use crate::crypto::signing::SigningMode;
use crate::money::yuan;
use crate::wire::fields::{Fields, Invalid, Max, is_digits};
use crate::wire::scene_report;
use crate::{beijing, wire};

pub(super) const TRANSFER: &str = "alipay.fund.trans.uni.transfer";
pub(super) const QUERY: &str = "alipay.fund.trans.common.query";

const PRODUCT: &str = "TRANS_ACCOUNT_NO_PWD";
const BIZ_SCENE: &str = "DIRECT_TRANSFER";
const MIN_FEN: i64 = 10;
const REMARK_REQUIRED_FROM_FEN: i64 = 5_000_000;

/// Each scene, and the types that its report must have. Those of 保险理赔 are not published.
const SCENES: [(&str, Option<&[&str]>); 8] = [
    ("现金营销", Some(&["活动名称", "奖励说明"])),
    ("企业退款", Some(&["退款原因"])),
    ("佣金报酬", Some(&["佣金报酬说明"])),
    ("业务结算", Some(&["结算款项名称"])),
    ("二手回收", Some(&["回收商品名称"])),
    ("公益补助", Some(&["公益活动名称"])),
    ("行政补贴和退款", Some(&["补贴/退款类型"])),
    ("保险理赔", None),
];

/// Runs [`TRANSFER`] or [`QUERY`]. `None` means no answer.
pub(super) fn serve(context: &mut Context, call: &Call, method: &str) -> Option<Outcome> {
    if call.mode != SigningMode::Certificate {
        return Some(Err(Failure::missing("app-cert-sn", "缺少app_cert_sn参数")));
    }
    let outcome = match method {
        TRANSFER => context.run_operation(Operation::Payout, |context| transfer(context, call)),
        _ => context.run_operation(Operation::PayoutQuery, |context| query(context, call)),
    };
    Some(outcome?.map_err(Failure::from))
}

fn transfer(context: &mut Context, call: &Call) -> Result<Value, FundFailure> {
    let requested = read(context, call)?;
    let payout = match find(context, call, PayoutKey::Number(&requested.number)) {
        Some(earlier) if earlier.request_digest == requested.request_digest => earlier,
        Some(_) => {
            return Err(FundFailure::new(
                "PAYMENT_INFO_INCONSISTENCY",
                "两次请求商户单号一样，但是参数不一致",
            ));
        }
        None if requested.name.as_deref() == Some(WRONG_NAME) => {
            return Err(FundFailure::new("PAYEE_USERINFO_ERROR", "收款方姓名或其它信息不一致"));
        }
        None => {
            context.save_payout_and_notify(&requested);
            requested
        }
    };
    Ok(wire::merge([summary(&payout), json!({ "trans_date": beijing::plain(payout.created_ms) })]))
}

fn read(context: &Context, call: &Call) -> Result<Payout, FundFailure> {
    let (fields, account) = (call.fields(), &call.seller.merchant);
    check_product(&fields)?;
    let amount = call.fen("trans_amount")?;
    if amount < MIN_FEN {
        return Err(FundFailure::new("EXCEED_LIMIT_SM_MIN_AMOUNT", "单笔最低转账金额0.1元"));
    }
    let title = fields.optional_text("order_title", Max::Chars(128))?;
    let remark = fields.optional_text("remark", Max::Chars(200))?;
    if remark.is_none() && amount >= REMARK_REQUIRED_FROM_FEN {
        return Err(FundFailure::new(
            "MEMO_REQUIRED_IN_TRANSFER_ERROR",
            "转账达到50000元时必须填写备注",
        ));
    }
    check_scene(&fields)?;
    let payee = fields.object("payee_info")?;
    Ok(Payout {
        number: fields.text("out_biz_no", Max::Bytes(64))?.to_owned(),
        amount,
        state: PayoutState::Paid,
        payee: read_identity(&payee, account)?.to_owned(),
        name: payee.optional_string("name", Max::Chars(128))?,
        remark: remark.or(title).unwrap_or_default().to_owned(),
        app_id: account.alipay_app_id.clone(),
        notify_url: context.books.subscription(&account.name),
        mode: call.mode,
        request_digest: sha256_hex(call.content.to_string().as_bytes()),
        ..context.new_payout(Channel::Alipay, &account.name)
    })
}

fn check_product(fields: &Fields) -> Result<(), Invalid> {
    fields.require("product_code", fields.one_of("product_code", &[PRODUCT])?)?;
    fields.require("biz_scene", fields.one_of("biz_scene", &[BIZ_SCENE])?).map(drop)
}

fn check_scene(fields: &Fields) -> Result<(), FundFailure> {
    let Some(name) = fields.optional_text("transfer_scene_name", Max::Chars(64))? else {
        return match fields.get("transfer_scene_report_infos") {
            Some(_) => Err(FundFailure::new("TRANSFER_SCENE_NAME_BLANK", "转账场景名称为空")),
            None => Ok(()),
        };
    };
    match SCENES.iter().find(|(known, _)| *known == name) {
        None => Err(FundFailure::new("TRANSFER_SCENE_NAME_ILLEGAL", "转账场景名称不合法")),
        Some((_, None)) => Ok(()),
        Some((_, Some(types))) => {
            scene_report::check(fields, types, Max::Chars(256)).map_err(|invalid| {
                FundFailure::new("TRANSFER_SCENE_REPORT_INFO_ILLEGAL", &invalid.to_string())
            })
        }
    }
}

fn read_identity<'a>(payee: &Fields<'a>, account: &Account) -> Result<&'a str, FundFailure> {
    let id = payee.text("identity", Max::Bytes(128))?;
    let kind =
        payee.one_of("identity_type", &["ALIPAY_USER_ID", "ALIPAY_OPEN_ID", "ALIPAY_LOGON_ID"])?;
    let exists = match payee.require("identity_type", kind)? {
        "ALIPAY_USER_ID" if id == account.seller_id => {
            return Err(FundFailure::new("PAYER_PAYEE_CANNOT_SAME", "收付款方不能相同"));
        }
        "ALIPAY_USER_ID" => open_ids::is_alipay_user_id(id),
        // A made-up open id will do, so that a test needs no login.
        "ALIPAY_OPEN_ID" => {
            let apps = [&account.alipay_app_id, &account.alipay_mini_program_id];
            !open_ids::is_issued(id) || apps.iter().any(|app_id| open_ids::belongs_to(id, app_id))
        }
        _ => {
            payee.require("name", payee.get("name"))?;
            id.contains('@') || is_digits(&id.replace('-', ""))
        }
    };
    exists.then_some(id).ok_or_else(|| FundFailure::new("PAYEE_NOT_EXIST", "收款账号不存在"))
}

fn find(context: &Context, call: &Call, key: PayoutKey) -> Option<Payout> {
    context.books.payouts.find(Channel::Alipay, &call.seller.merchant.name, key, context.now_ms)
}

fn query(context: &Context, call: &Call) -> Result<Value, FundFailure> {
    let fields = call.fields();
    let text = |name| fields.optional_text(name, Max::Bytes(64));
    let payout = match (text("pay_fund_order_id")?, text("order_id")?) {
        (Some(fund_id), _) => {
            let id = fund_id.strip_prefix(FUND_ORDER_PREFIX);
            id.and_then(|id| find(context, call, PayoutKey::TransferId(id)))
        }
        (None, Some(id)) => find(context, call, PayoutKey::TransferId(id)),
        (None, None) => {
            check_product(&fields)?;
            find(
                context,
                call,
                PayoutKey::Number(fields.require("out_biz_no", text("out_biz_no")?)?),
            )
        }
    };
    let payout = payout.ok_or_else(|| FundFailure::new("ORDER_NOT_EXIST", "转账订单不存在"))?;
    let outcome = match payout.state {
        PayoutState::Paid => json!({ "trans_amount": yuan(payout.amount) }),
        _ => json!({ "error_code": "PAYEE_ACCOUNT_STATUS_ERROR", "fail_reason": "款项已退回" }),
    };
    let paid = json!({ "pay_date": beijing::plain(payout.created_ms) });
    Ok(wire::merge([summary(&payout), paid, outcome]))
}

/// Sets `pay_fund_order_id` apart from `order_id`, so that a client cannot mix them up unnoticed.
const FUND_ORDER_PREFIX: &str = "15";

fn summary(payout: &Payout) -> Value {
    json!({
        "out_biz_no": payout.number,
        "order_id": payout.transfer_id(),
        "pay_fund_order_id": format!("{FUND_ORDER_PREFIX}{}", payout.transfer_id()),
        "status": if payout.state == PayoutState::Paid { "SUCCESS" } else { "REFUND" },
    })
}

/// The `biz_content` of `alipay.fund.trans.order.changed`.
pub(super) fn change(payout: &Payout) -> Value {
    let details = json!({
        "action_type": "FINISH",
        "trans_amount": yuan(payout.amount),
        "product_code": PRODUCT,
        "biz_scene": BIZ_SCENE,
        "origin_interface": TRANSFER,
        "pay_date": beijing::plain(payout.created_ms),
    });
    wire::merge([summary(payout), details])
}
