//! Checks the common parameters and the signature of an Alipay request.

use std::sync::Arc;

use super::call::Call;
use super::failure::Failure;
use super::form::Form;
use crate::beijing::{self, PLAIN};
use crate::books::accounts::Account;
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::{self, fields};

/// A mini program may only exchange its login codes.
pub(super) fn account(context: &Context, form: &Form) -> Option<Arc<Account>> {
    let (books, app_id) = (&context.books, form.text("app_id"));
    let mini_program = books.account_with(|account| &account.alipay_mini_program_id, &app_id);
    let mini_program = mini_program.filter(|_| form.text("method") == super::login::METHOD);
    mini_program.or_else(|| books.account_with(|account| &account.alipay_app_id, &app_id))
}

pub(super) fn mode(form: &Form) -> SigningMode {
    if form.text("app_cert_sn").is_empty() {
        SigningMode::PublicKey
    } else {
        SigningMode::Certificate
    }
}

pub(super) fn authenticate(context: &Context, form: &Form) -> Result<Call, Failure> {
    let common = form.to_json();
    let text = |name| wire::text(&common, name);
    let required = [
        ("app_id", "app-id"),
        ("sign", "signature"),
        ("sign_type", "signature-type"),
        ("timestamp", "timestamp"),
        ("version", "version"),
    ];
    if let Some((name, code)) = required.iter().find(|(name, _)| text(name).is_empty()) {
        return Err(Failure::missing(code, &format!("缺少{name}参数")));
    }
    let account =
        account(context, form).ok_or_else(|| Failure::invalid("app-id", "无效的AppID参数"))?;
    let (keys, mode) = (&context.keys.stored, mode(form));
    let uses_key = mode == SigningMode::PublicKey;
    if uses_key && !text("alipay_root_cert_sn").is_empty() {
        return Err(Failure::missing("app-cert-sn", "缺少app_cert_sn参数"));
    }
    let checks = [
        ("charset", form.is_gbk() || text("charset").eq_ignore_ascii_case("utf-8")),
        ("format", text("format").is_empty() || text("format").eq_ignore_ascii_case("json")),
        ("signature-type", text("sign_type") == "RSA2"),
        ("timestamp", beijing::parse(text("timestamp"), PLAIN).is_some()),
        ("version", text("version") == "1.0"),
        ("app-cert-sn", uses_key || text("app_cert_sn") == keys.merchant_certificate.alipay_sn),
        ("alipay-root-cert-sn", uses_key || text("alipay_root_cert_sn") == keys.root_bundle_sn),
        ("signature", form.is_signed_by(&context.keys.merchant)),
    ];
    if let Some((code, _)) = checks.iter().find(|(_, holds)| !holds) {
        return Err(Failure::invalid(code, &format!("{code}有误")));
    }
    let content = match text("method") {
        super::login::METHOD => serde_json::Value::Null,
        _ => fields::json_object("biz_content", text("biz_content").as_bytes())?,
    };
    let (seller, app_id) = super::provider::resolve(context, account, &common)?;
    Ok(Call { seller, app_id, mode, in_gbk: form.is_gbk(), common, content })
}
