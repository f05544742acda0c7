//! Messages about payouts (转账到支付宝账户).

use serde_json::json;

use super::codes::{self, Meaning};
use super::fields::Fields;
use super::reply::Reply;
use super::request::Call;
use super::{AlipayAccount, login};
use crate::channels::wire::{
    clean_text, expect_same, missing, reports_fit, scene_reports, unknown,
};
use crate::channels::{PayoutCallback, TransferCall, TransferFault};
use crate::model::{Outcome, Refusal, RefusalKind, Transfer, TransferState};
use crate::money::Fen;

/// The `msg_method` of the message that announces a change of a transfer.
pub(super) const CHANGED: &str = "alipay.fund.trans.order.changed";
const PRODUCT: &str = "TRANS_ACCOUNT_NO_PWD";
const BIZ_SCENE: &str = "DIRECT_TRANSFER";
const LOGON_ID: &str = "ALIPAY_LOGON_ID";
const MIN_AMOUNT: Fen = Fen::new(10);
const MAX_TITLE_BYTES: usize = 128;

pub(in crate::channels) fn check_transfer(
    account: &AlipayAccount,
    transfer: &Transfer,
    has_name: bool,
) -> Result<(), TransferFault> {
    let Transfer { amount, payee, scene, .. } = transfer;
    let needs_name = identity_type(payee) == LOGON_ID;
    TransferFault::check([
        (
            account.app_certificate.is_some(),
            "destination",
            "cannot be at Alipay until the merchant's account there is in certificate mode",
        ),
        (*amount >= MIN_AMOUNT, "amount", "must be at least 10 fen"),
        (has_name || !needs_name, "name", "is required with an Alipay login"),
        (
            scene.as_ref().is_none_or(|scene| reports_fit(scene, 64, 256)),
            "scene_info",
            "must have names of at most 64 characters and values of at most 256, without emoji",
        ),
    ])
}

/// A login is an e-mail address or a phone number, which abroad has a dash after its country code.
fn identity_type(payee: &str) -> &'static str {
    let is_phone = payee.bytes().all(|byte| byte.is_ascii_digit() || b"+-".contains(&byte));
    match payee {
        _ if login::is_user_id(payee) => "ALIPAY_USER_ID",
        _ if is_phone || payee.contains('@') => LOGON_ID,
        _ => "ALIPAY_OPEN_ID",
    }
}

pub(super) fn create(TransferCall { transfer, name, .. }: &TransferCall<'_>) -> Call {
    let mut payee =
        json!({ "identity": transfer.payee, "identity_type": identity_type(&transfer.payee) });
    if let Some(name) = name {
        payee["name"] = json!(name);
    }
    let title = clean_text(&transfer.remark, MAX_TITLE_BYTES).unwrap_or("转账".into());
    let scene = transfer.scene.as_ref();
    let content = json!({
        "out_biz_no": transfer.number,
        "trans_amount": transfer.amount.yuan(),
        "product_code": PRODUCT,
        "biz_scene": BIZ_SCENE,
        "payee_info": payee,
        "order_title": title,
        "remark": title,
        "transfer_scene_name": scene.map(|scene| &scene.id),
        "transfer_scene_report_infos": scene.filter(|it| !it.info.is_empty()).map(scene_reports),
    });
    Call::new("alipay.fund.trans.uni.transfer", codes::TRANSFER, content)
}

pub(super) fn query(transfer: &Transfer) -> Call {
    let content =
        json!({ "out_biz_no": transfer.number, "product_code": PRODUCT, "biz_scene": BIZ_SCENE });
    Call::new("alipay.fund.trans.common.query", codes::TRANSFER_QUERY, content)
}

/// Reads the reply to a transfer or to its query.
pub(super) fn read(asked: &Transfer, reply: &Reply) -> Outcome<TransferState> {
    let number = reply.fields.get("out_biz_no");
    expect_same("out_biz_no", number.or(Some(asked.number.as_str())), asked.number.as_str())?;
    if reply.means(Meaning::Absent) {
        return Ok(TransferState::Absent);
    }
    let fields = reply.success()?;
    expect_same("out_biz_no", number, asked.number.as_str())?;
    // Only the query of a success gives the amount.
    expect_same(
        "trans_amount",
        fields.amount("trans_amount").or(Some(asked.amount)),
        asked.amount,
    )?;
    state(fields)
}

/// Reads the `biz_content` of a [`CHANGED`] message. `None` if it is about another product.
pub(super) fn read_change(content: &Fields) -> Outcome<Option<PayoutCallback>> {
    if content.get("product_code") != Some(PRODUCT) {
        return Ok(None);
    }
    Ok(Some(PayoutCallback {
        number: content.require("out_biz_no")?.to_owned(),
        amount: content.amount("trans_amount").ok_or_else(|| missing("trans_amount"))?,
        state: state(content)?,
    }))
}

fn state(fields: &Fields) -> Outcome<TransferState> {
    let status = fields.require("status")?;
    // Alipay's own `fail_reason` is left out, because it may quote the payee's name.
    let reason = |message| {
        Refusal::new(RefusalKind::Other, fields.get("error_code").unwrap_or(status), message)
    };
    Ok(match status {
        "SUCCESS" => TransferState::Paid {
            transfer_id: fields.get("order_id").map(str::to_owned),
            paid_at: fields.time("pay_date").or_else(|| fields.time("trans_date")),
        },
        "DEALING" => TransferState::Processing,
        "FAIL" => TransferState::Failed(reason("the transfer failed")),
        "REFUND" => TransferState::Returned(reason("the money was sent back")),
        other => return Err(unknown(format!("the transfer's status is {other}"))),
    })
}
