//! Version 3's messages about payouts (商家转账).

use serde::Deserialize;
use serde_json::json;

use super::account::Account;
use super::codes::{self, Meaning};
use super::reply::Reply;
use super::v3::Call;
use crate::channels::wire::{
    clean_chars, expect_same, missing, reports_fit, scene_reports, unknown,
};
use crate::channels::{PayoutCallback, TransferCall, TransferFault};
use crate::model::{Outcome, Refusal, RefusalKind, Transfer, TransferState};
use crate::money::Fen;
use crate::time::Timestamp;

const BILLS: &str = "/v3/fund-app/mch-transfer/transfer-bills";
const MIN_AMOUNT: Fen = Fen::new(10);
const NAME_ALLOWED_FROM: Fen = Fen::new(30);
const NAME_REQUIRED_FROM: Fen = Fen::new(200_000);
const MAX_REMARK_CHARS: usize = 32;
const MAX_OPENID_BYTES: usize = 64;

pub(in crate::channels) fn check_transfer(
    transfer: &Transfer,
    has_name: bool,
) -> Result<(), TransferFault> {
    let Transfer { amount, payee, scene, .. } = transfer;
    let is_in_openid = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let is_openid = payee.len() <= MAX_OPENID_BYTES && payee.bytes().all(is_in_openid);
    let is_number = |id: &str| id.len() <= 36 && id.bytes().all(|byte| byte.is_ascii_digit());
    let scene = scene.as_ref();
    TransferFault::check([
        (*amount >= MIN_AMOUNT, "amount", "must be at least 10 fen"),
        (is_openid, "destination", "must hold an openid"),
        (has_name || *amount < NAME_REQUIRED_FROM, "name", "is required from 2,000 yuan at WeChat"),
        (!has_name || *amount >= NAME_ALLOWED_FROM, "name", "is not taken under 30 fen at WeChat"),
        (scene.is_some(), "scene", "is required at WeChat, unless payouts.wechat_scene is set"),
        (
            scene.is_some_and(|it| is_number(&it.id)),
            "scene",
            "must be a number at WeChat, such as 1000",
        ),
        (
            scene.is_some_and(|it| !it.info.is_empty() && reports_fit(it, 15, 32)),
            "scene_info",
            "must give the scene's facts, with names of at most 15 characters and values of at most 32, without emoji",
        ),
    ])
}

pub(super) fn create(call: &TransferCall<'_>, notify_url: &str) -> Call {
    let TransferCall { transfer, encrypted_name, .. } = call;
    let body = json!({
        "appid": transfer.account.app_id,
        "out_bill_no": transfer.number,
        "openid": transfer.payee,
        "transfer_amount": transfer.amount,
        "transfer_remark": clean_chars(&transfer.remark, MAX_REMARK_CHARS).unwrap_or("转账".into()),
        "transfer_scene_id": transfer.scene.as_ref().map(|scene| &scene.id),
        "transfer_scene_report_infos": transfer.scene.as_ref().map(scene_reports),
        "user_name": encrypted_name.map(|name| &name.ciphertext),
        "notify_url": notify_url,
    });
    let call = Call::post(BILLS.into(), body, codes::TRANSFER);
    call.encrypted_under(encrypted_name.map(|name| name.key_serial.clone()))
}

pub(super) fn read_created(asked: &Transfer, reply: &Reply) -> Outcome<TransferState> {
    let bill: TransferBill = reply.json()?;
    expect_same("out_bill_no", Some(bill.out_bill_no.as_str()), asked.number.as_str())?;
    bill.state()
}

pub(super) fn query(transfer: &Transfer) -> Call {
    Call::get(format!("{BILLS}/out-bill-no/{}", transfer.number), codes::TRANSFER_QUERY)
}

pub(super) fn read_query(
    account: &Account,
    asked: &Transfer,
    reply: &Reply,
) -> Outcome<TransferState> {
    if reply.meaning() == Meaning::Absent {
        return Ok(TransferState::Absent);
    }
    let PayoutCallback { number, amount, state } = reply.json::<TransferBill>()?.read(account)?;
    expect_same("out_bill_no", Some(number.as_str()), asked.number.as_str())?;
    expect_same("transfer_amount", Some(amount), asked.amount)?;
    Ok(state)
}

pub(super) fn cancel(transfer: &Transfer) -> Call {
    Call::post_nothing(format!("{BILLS}/out-bill-no/{}/cancel", transfer.number), codes::TRANSFER)
}

/// The reply only says that the request was taken.
pub(super) fn read_cancelled(asked: &Transfer, reply: &Reply) -> Outcome<TransferState> {
    read_created(asked, reply).map(|_| TransferState::Processing)
}

/// A reply, or a callback's plaintext.
#[derive(Deserialize)]
pub(super) struct TransferBill {
    pub(super) out_bill_no: String,
    mch_id: Option<String>,
    /// What older samples of the callback call `mch_id`.
    mchid: Option<String>,
    transfer_bill_no: Option<String>,
    state: String,
    transfer_amount: Option<Fen>,
    fail_reason: Option<String>,
    package_info: Option<String>,
    update_time: Option<String>,
}

impl TransferBill {
    pub(super) fn read(&self, account: &Account) -> Outcome<PayoutCallback> {
        expect_same("mch_id", self.mch_id.as_ref().or(self.mchid.as_ref()), &account.mch_id)?;
        let amount = self.transfer_amount.ok_or_else(|| missing("transfer_amount"))?;
        Ok(PayoutCallback { number: self.out_bill_no.clone(), amount, state: self.state()? })
    }

    fn state(&self) -> Outcome<TransferState> {
        Ok(match self.state.as_str() {
            "ACCEPTED" | "PROCESSING" => TransferState::Stalled,
            "WAIT_USER_CONFIRM" => TransferState::AwaitingPayee {
                package: self.package_info.clone().filter(|package| !package.is_empty()),
            },
            "TRANSFERING" | "CANCELING" => TransferState::Processing,
            "SUCCESS" => TransferState::Paid {
                transfer_id: self.transfer_bill_no.clone(),
                paid_at: self.update_time.as_deref().and_then(Timestamp::parse_rfc3339),
            },
            "FAIL" => {
                let code = self.fail_reason.as_deref().unwrap_or("FAIL");
                TransferState::Failed(Refusal::new(RefusalKind::Other, code, "the transfer failed"))
            }
            "CANCELLED" => TransferState::Cancelled,
            other => return Err(unknown(format!("the transfer's state is {other}"))),
        })
    }
}
