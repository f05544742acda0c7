//! Alipay's `gateway.do`: who is calling, which method, and the signed reply.

pub(crate) mod bill;
mod failure;
mod form;
pub(crate) mod notification;
mod orders;
mod refunds;
mod trades;

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::StatusCode;
use serde_json::{Value, json};

use crate::accounts::Account;
use crate::beijing::{self, PLAIN};
use crate::books::{Channel, Trade};
use crate::desk::Desk;
use crate::faults::Operation;
use crate::fields::{self, Fields, Invalid, Max};
use crate::payer::Rejection;
use crate::signing::Mode;
use crate::wire::{self, Request, Response};
use crate::{money, pages};
use failure::Failure;
pub(crate) use form::Form;

/// An authenticated request.
struct Call {
    account: Arc<Account>,
    mode: Mode,
    in_gbk: bool,
    common: Value,
    content: Value,
}

impl Call {
    /// The fields of `biz_content`.
    fn fields(&self) -> Fields<'_> {
        Fields::new(&self.content)
    }

    /// An amount in yuan, which some clients send as a JSON number.
    fn fen(&self, name: &str) -> Result<i64, Invalid> {
        let fields = self.fields();
        let value = fields.require(name, fields.get(name))?;
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let issue = "must be from 0.01 to 100000000 yuan, with at most two decimals";
        money::parse_yuan(&text).ok_or_else(|| fields.invalid(name, issue))
    }
}

/// The fields of the reply's node, besides a `code` and `msg` that default to success.
type Outcome = Result<Value, Failure>;
type Method = fn(&mut Desk, &Call) -> Outcome;

fn method_named(name: &str) -> Option<(Operation, Method)> {
    Some(match name {
        "alipay.trade.precreate" => (Operation::Create, orders::precreate),
        "alipay.trade.pay" => (Operation::Create, orders::pay),
        "alipay.trade.query" => (Operation::Query, trades::query),
        "alipay.trade.close" => (Operation::Close, trades::close),
        "alipay.trade.cancel" => (Operation::Close, trades::cancel),
        "alipay.trade.refund" => (Operation::Refund, refunds::create),
        "alipay.trade.fastpay.refund.query" => (Operation::RefundQuery, refunds::query),
        "alipay.data.dataservice.bill.downloadurl.query" => (Operation::Bill, bill::apply),
        "alipay.open.app.alipaycert.download" => (Operation::Certificates, download_certificate),
        _ => return None,
    })
}

pub(crate) fn serve(desk: &mut Desk, request: &Request) -> Option<Response> {
    let query = wire::raw_query(request).as_bytes();
    let form = Form::parse(query, request.body());
    let name = form.text("method");
    if matches!(name.as_str(), "alipay.trade.wap.pay" | "alipay.trade.page.pay") {
        return Some(match authenticate(desk, &form) {
            Ok(_) => pages::cashier(desk, &form.encode()),
            Err(failure) => pages::refusal(&Rejection::conflict(failure.to_string())),
        });
    }
    let Some((operation, method)) = method_named(&name) else {
        let failure = Failure::invalid("method", "不存在的方法名");
        return Some(respond(desk, &form, "error", Err(failure)));
    };
    let outcome = match authenticate(desk, &form) {
        Ok(call) => desk.attempt(operation, |desk| method(desk, &call))?,
        Err(failure) => Err(failure),
    };
    Some(respond(desk, &form, &name.replace('.', "_"), outcome))
}

/// The trade that a signed link or an app's order string stands for, or why it is refused.
pub(crate) fn follow_link(desk: &Desk, query: &str) -> Result<Trade, String> {
    let trade = authenticate(desk, &Form::parse(query.as_bytes(), b""))
        .and_then(|call| orders::from_link(desk, &call));
    trade.map_err(|failure| failure.to_string())
}

fn account(desk: &Desk, form: &Form) -> Option<Arc<Account>> {
    desk.books.account_with(|account| &account.alipay_app_id, &form.text("app_id"))
}

fn mode(form: &Form) -> Mode {
    if form.text("app_cert_sn").is_empty() { Mode::PublicKey } else { Mode::Certificate }
}

fn authenticate(desk: &Desk, form: &Form) -> Result<Call, Failure> {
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
        account(desk, form).ok_or_else(|| Failure::invalid("app-id", "无效的AppID参数"))?;
    let (keys, mode) = (&desk.keys.source, mode(form));
    let uses_key = mode == Mode::PublicKey;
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
        ("signature", form.is_signed_by(&desk.keys.merchant)),
    ];
    if let Some((code, _)) = checks.iter().find(|(_, holds)| !holds) {
        return Err(Failure::invalid(code, &format!("{code}有误")));
    }
    let content = fields::json_object("biz_content", text("biz_content").as_bytes())?;
    Ok(Call { account, mode, in_gbk: form.is_gbk(), common, content })
}

fn respond(desk: &Desk, form: &Form, node_name: &str, outcome: Outcome) -> Response {
    // Without a known app there is no key to sign with.
    let is_signed =
        account(desk, form).is_some() && !outcome.as_ref().is_err_and(Failure::is_about_no_app);
    let success = json!({ "code": "10000", "msg": "Success" });
    let node = wire::merge([success, outcome.unwrap_or_else(Failure::into_node)]);
    let node = form::to_bytes(&node.to_string().replace('/', "\\/"), form.is_gbk());
    let mut trailer = String::new();
    if is_signed {
        let certificate = desk.certificate(Channel::Alipay, mode(form));
        if let Some(certificate) = &certificate {
            trailer = format!(r#","alipay_cert_sn":"{}""#, certificate.alipay_sn);
        }
        let sign = desk.keys.signer(certificate.as_ref()).sign_or_spoil(&node, desk.is_probing());
        trailer.push_str(&format!(r#","sign":"{sign}""#));
    }
    let head = format!(r#"{{"{node_name}_response":"#);
    let body = [head.as_bytes(), &node, trailer.as_bytes(), b"}"].concat();
    let content_type = format!("text/html;charset={}", form::charset(form.is_gbk()));
    wire::reply(StatusCode::OK, &content_type, body)
}

fn download_certificate(desk: &mut Desk, call: &Call) -> Outcome {
    let sn = call.fields().text("alipay_cert_sn", Max::Bytes(64))?;
    let issued = desk.keys.source.channel_certificates.iter();
    let mut issued = issued.take(desk.books.rotations(Channel::Alipay) + 1);
    let certificate = issued.find(|certificate| certificate.alipay_sn == sn);
    let certificate =
        certificate.ok_or_else(|| Failure::business("CERT_NOT_EXIST", "证书不存在"))?;
    Ok(json!({ "alipay_cert_content": BASE64_STANDARD.encode(&certificate.pem) }))
}
