//! The error codes with which channels answer calls about payouts.

use std::time::Duration;

use super::Request;
use super::channels::name;
use super::transfers::{QUERY, SEND};
use crate::faults::{Code, Fault};
use crate::sim::Sim;

/// How long WeChat may go on denying a transfer that it is taking.
const TAKING: Duration = Duration::from_mins(10);

#[derive(Clone, Copy)]
pub(super) struct DrawnCode {
    pub(super) name: &'static str,
    /// The call does its work, although it answers with an error.
    pub(super) has_effect: bool,
}

pub(super) fn draw(sim: &Sim, request: &Request, operation: &str) -> Option<DrawnCode> {
    let (channel, call) = name(request);
    let transfers = sim.transfers();
    let is_being_taken =
        transfers.iter().any(|it| call.ends_with(&it.number) && sim.now() < it.taken_at + TAKING);
    let (class, codes) = Fault::OF_PAYOUTS.into_iter().find_map(|(fault, _)| {
        let Fault::Code(class) = fault else { return None };
        let is_possible = match class {
            Code::PayoutRefused | Code::PayoutBalance => operation == SEND,
            Code::PayoutNotYetShown => operation == QUERY && is_being_taken,
            _ => true,
        };
        (is_possible && sim.injects(fault)).then(|| (class, codes(class, channel)))
    })?;
    let name = sim.rng.pick(&Vec::from_iter(codes.split(' ')));
    sim.note(format_args!("{channel} answers {name}"));
    Some(DrawnCode { name, has_effect: class == Code::PayoutUnknown && sim.rng.one_in(2) })
}

/// The codes of a class, separated by spaces.
fn codes(class: Code, channel: &str) -> &'static str {
    match (class, channel) {
        (Code::PayoutRefused, "wechat") => "PARAM_ERROR INVALID_REQUEST",
        (Code::PayoutRefused, _) => {
            "PAYEE_NOT_EXIST PAYEE_ACCOUNT_NOT_EXSIT PAYEE_USERINFO_ERROR PAYEE_ACC_OCUPIED \
             PAYEE_ACCOUNT_STATUS_ERROR PAYEE_NOT_RELNAME_CERTIFY PAYER_PAYEE_CANNOT_SAME \
             INVALID_PARAMETER MEMO_REQUIRED_IN_TRANSFER_ERROR REMARK_HAS_SENSITIVE_WORD \
             SECURITY_CHECK_FAILED EXCEED_LIMIT_SM_MIN_AMOUNT EXCEED_LIMIT_SM_AMOUNT \
             EXCEED_LIMIT_DM_AMOUNT EXCEED_LIMIT_MM_AMOUNT TRANSFER_SCENE_NAME_BLANK \
             TRANSFER_SCENE_NAME_ILLEGAL TRANSFER_SCENE_REPORT_INFO_ILLEGAL \
             TRANSFER_SCENE_INFO_ADMIT_FAIL"
        }
        (Code::PayoutBalance, "wechat") => "NOT_ENOUGH",
        (Code::PayoutBalance, _) => "PAYER_BALANCE_NOT_ENOUGH BALANCE_IS_NOT_ENOUGH",
        (Code::PayoutCredentials, "wechat") => "SIGN_ERROR NO_AUTH",
        (Code::PayoutCredentials, _) => {
            "PRODUCT_NOT_SIGN isv.invalid-signature isv.missing-app-cert-sn"
        }
        (Code::PayoutUnknown, "wechat") => {
            "SYSTEM_ERROR FREQUENCY_LIMITED FREQUENCY_LIMIT_EXCEED RATELIMIT_EXCEEDED \
             ALREADY_EXISTS NOT_YET_PUBLISHED"
        }
        (Code::PayoutUnknown, _) => {
            "20000 SYSTEM_ERROR REQUEST_PROCESSING TRANS_ORDER_DEALING BIZ_UNIQUE_EXCEPTION \
             PROCESS_FAIL RESOURCE_LIMIT_EXCEED PAYMENT_INFO_INCONSISTENCY NOT_YET_PUBLISHED"
        }
        (Code::PayoutNotYetShown, _) => "NOT_FOUND",
        _ => unreachable!("{class:?} is not about payouts"),
    }
}
