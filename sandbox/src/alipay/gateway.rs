//! Alipay's `gateway.do`: picks the method and signs the reply.

use http::StatusCode;
use serde_json::json;

use super::auth::{account, authenticate, mode};
use super::call::{Call, Outcome};
use super::failure::Failure;
use super::form::{self, Form};
use super::{bill, certificates, login, orders, payouts, provider, refunds, trades};
use crate::books::faults::Operation;
use crate::books::{Channel, Trade};
use crate::context::Context;
use crate::wire::rejection::Rejection;
use crate::wire::{self, Request, Response};

/// `gateway.do` serves both API calls and payers' browsers. The router draws the pages.
pub(crate) enum GatewayReply {
    /// `None` drops the connection.
    Api(Option<Response>),
    PaymentPage {
        handle: String,
    },
    ErrorPage(Rejection),
}

type Method = fn(&mut Context, &Call) -> Outcome;

fn method_named(name: &str) -> Option<(Operation, Method)> {
    Some(match name {
        "alipay.trade.precreate" => (Operation::Create, orders::precreate),
        "alipay.trade.create" => (Operation::Create, orders::create),
        "alipay.trade.pay" => (Operation::Create, orders::pay),
        "alipay.trade.query" => (Operation::Query, trades::query),
        "alipay.trade.close" => (Operation::Close, trades::close),
        "alipay.trade.cancel" => (Operation::Close, trades::cancel),
        "alipay.trade.refund" => (Operation::Refund, refunds::create),
        "alipay.trade.fastpay.refund.query" => (Operation::RefundQuery, refunds::query),
        "alipay.data.dataservice.bill.downloadurl.query" => (Operation::Bill, bill::download_url),
        certificates::METHOD => (Operation::Certificates, certificates::download),
        _ => return None,
    })
}

pub(crate) fn serve(context: &mut Context, request: &Request) -> GatewayReply {
    let query = wire::raw_query(request).as_bytes();
    let form = Form::parse(query, request.body());
    let name = form.text("method");
    if matches!(name.as_str(), "alipay.trade.wap.pay" | "alipay.trade.page.pay") {
        return match authenticate(context, &form) {
            Ok(_) => GatewayReply::PaymentPage { handle: form.encode() },
            Err(failure) => GatewayReply::ErrorPage(Rejection::conflict(failure.to_string())),
        };
    }
    GatewayReply::Api(call_method(context, &form, &name))
}

fn call_method(context: &mut Context, form: &Form, name: &str) -> Option<Response> {
    if name == login::METHOD {
        // Unlike any other method, it puts no `code` in a success, and a failure under another node.
        return Some(
            match authenticate(context, form).and_then(|call| login::token(context, &call)) {
                Ok(node) => sign(context, form, &name.replace('.', "_"), &node, true),
                Err(failure) => sign(context, form, "error", &failure.into_node(), false),
            },
        );
    }
    let outcome = match (name, method_named(name)) {
        (provider::TOKEN_QUERY, _) => {
            authenticate(context, form).and_then(|call| provider::query_token(context, &call))
        }
        (payouts::TRANSFER | payouts::QUERY, _) => match authenticate(context, form) {
            Ok(call) => payouts::serve(context, &call, name)?,
            Err(failure) => Err(failure),
        },
        (_, Some((operation, method))) => match authenticate(context, form) {
            Ok(call) => context.run_operation(operation, |context| method(context, &call))?,
            Err(failure) => Err(failure),
        },
        (_, None) => {
            let failure = Failure::invalid("method", "不存在的方法名");
            return Some(respond(context, form, "error", Err(failure)));
        }
    };
    Some(respond(context, form, &name.replace('.', "_"), outcome))
}

/// The trade that a signed link or an app's order string stands for, or why it is refused.
pub(crate) fn follow_link(context: &Context, query: &str) -> Result<Trade, String> {
    let trade = authenticate(context, &Form::parse(query.as_bytes(), b""))
        .and_then(|call| orders::from_link(context, &call));
    trade.map_err(|failure| failure.to_string())
}

fn respond(context: &Context, form: &Form, node_name: &str, outcome: Outcome) -> Response {
    // Alipay signs with a key of the calling app, so a reply to an unknown app is unsigned.
    let is_signed =
        account(context, form).is_some() && !outcome.as_ref().is_err_and(Failure::is_unknown_app);
    let success = json!({ "code": "10000", "msg": "Success" });
    let node = wire::merge([success, outcome.unwrap_or_else(Failure::into_node)]);
    sign(context, form, node_name, &node, is_signed)
}

fn sign(
    context: &Context,
    form: &Form,
    node_name: &str,
    node: &serde_json::Value,
    is_signed: bool,
) -> Response {
    let node = form::to_bytes(&node.to_string().replace('/', "\\/"), form.is_gbk());
    let mut trailer = String::new();
    if is_signed {
        let certificate = context.certificate(Channel::Alipay, mode(form));
        if let Some(certificate) = &certificate {
            trailer = format!(r#","alipay_cert_sn":"{}""#, certificate.alipay_sn);
        }
        let sign = context
            .keys
            .signer(certificate.as_ref())
            .sign_or_corrupt(&node, context.must_sign_badly());
        trailer.push_str(&format!(r#","sign":"{sign}""#));
    }
    let head = format!(r#"{{"{node_name}_response":"#);
    let body = [head.as_bytes(), &node, trailer.as_bytes(), b"}"].concat();
    let content_type = format!("text/html;charset={}", form::charset(form.is_gbk()));
    wire::reply(StatusCode::OK, &content_type, body)
}
