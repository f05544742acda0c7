//! What a verified callback says.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::account::Account;
use super::payments::Transaction;
use super::refunds::Refund;
use super::signature::Encrypted;
use super::transfers::TransferBill;
use crate::channels::Callback;
use crate::model::TradeState;

#[derive(Deserialize)]
struct Envelope {
    event_type: String,
    resource: Encrypted,
}

pub(super) fn read(account: &Account, body: &[u8]) -> Result<Callback, String> {
    let Envelope { event_type, resource } = parse(body)?;
    let plaintext = || resource.decrypt(&account.api_v3_key);
    match event_type.as_str() {
        "TRANSACTION.SUCCESS" => read_payment(account, parse(&plaintext()?)?),
        "REFUND.SUCCESS" | "REFUND.ABNORMAL" | "REFUND.CLOSED" => {
            read_refund(account, parse(&plaintext()?)?)
        }
        "MCHTRANSFER.BILL.FINISHED" => Ok(read_payout(account, parse(&plaintext()?)?)),
        _ => Ok(Callback::Nothing),
    }
}

fn read_payout(account: &Account, bill: TransferBill) -> Callback {
    match bill.read(account) {
        Ok(payout) => Callback::Payout(payout),
        Err(error) => Callback::Mismatch { number: bill.out_bill_no, detail: error.to_string() },
    }
}

fn read_payment(account: &Account, payment: Transaction) -> Result<Callback, String> {
    let (mch_id, app_id) = (payment.owner.merchant_number(), payment.owner.app_id());
    if payment.owner.expect(account).is_err() || !account.owns_app(app_id) {
        let detail = format!("a payment to mchid {mch_id:?} through appid {app_id:?}");
        return Ok(Callback::Mismatch { number: payment.out_trade_no, detail });
    }
    Ok(match payment.state().map_err(|error| error.to_string())? {
        TradeState::Paid(receipt) => Callback::Paid { trade_number: payment.out_trade_no, receipt },
        _ => Callback::Nothing,
    })
}

fn read_refund(account: &Account, refund: Refund) -> Result<Callback, String> {
    let mch_id = refund.owner.merchant_number();
    if refund.owner.expect(account).is_err() {
        let detail = format!("a refund by mchid {mch_id:?}");
        return Ok(Callback::Mismatch { number: refund.out_refund_no, detail });
    }
    let progress = refund.progress().map_err(|error| error.to_string())?;
    Ok(Callback::Refund {
        amount: refund.amount(),
        running_total: None,
        trade_number: refund.out_trade_no,
        refund_number: refund.out_refund_no,
        progress,
    })
}

fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, String> {
    serde_json::from_slice(json).map_err(|error| format!("the callback cannot be read: {error}"))
}
