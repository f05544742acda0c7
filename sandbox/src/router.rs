//! Passes each request, by its path, to a channel, a page or a control.

use crate::alipay::gateway::GatewayReply;
use crate::callbacks::Answer;
use crate::context::Context;
use crate::pages::{cashier, payout_list, trade_list};
use crate::wire::{Request, Response};
use crate::{alipay, controls, shouqianba, wechat};

pub(crate) fn route(context: &mut Context, request: &Request) -> Answer {
    let path = request.uri().path();
    let reply: Option<Response> = match path {
        "/" => Some(trade_list::show(context)),
        cashier::PAY_PATH => return cashier::pay(context, request),
        payout_list::CONFIRM_PATH => return payout_list::confirm(context, request),
        wechat::orders::H5_PATH => Some(cashier::show(context, &request.uri().to_string())),
        "/connect/oauth2/authorize" => Some(
            wechat::oauth::authorize(context, request)
                .unwrap_or_else(|invalid| cashier::error_page(&invalid.into())),
        ),
        "/sns/oauth2/access_token" => Some(wechat::oauth::access_token(context, request)),
        "/sns/jscode2session" => Some(wechat::oauth::session(context, request)),
        "/pay/micropay" | "/pay/orderquery" | "/secapi/pay/reverse" => {
            wechat::v2::serve(context, request)
        }
        "/gateway.do" => match alipay::gateway::serve(context, request) {
            GatewayReply::Api(reply) => reply,
            GatewayReply::PaymentPage { handle } => Some(cashier::show(context, &handle)),
            GatewayReply::ErrorPage(rejection) => Some(cashier::error_page(&rejection)),
        },
        alipay::bill::DOWNLOAD_PATH => Some(alipay::bill::download(context, request)),
        _ if path.starts_with("/control/") => return controls::serve(context, request),
        _ if path.starts_with("/v3/") => wechat::v3::serve(context, request),
        _ => shouqianba::routes::serve(context, request),
    };
    Answer::Now(reply)
}
