//! Passes each request, by its path, to a channel, a page or a control.

use crate::alipay::gateway::GatewayReply;
use crate::callbacks::Answer;
use crate::context::Desk;
use crate::pages::{cashier, trade_list};
use crate::wire::{Request, Response};
use crate::{alipay, controls, shouqianba, wechat};

pub(crate) fn route(desk: &mut Desk, request: &Request) -> Answer {
    let path = request.uri().path();
    let reply: Option<Response> = match path {
        "/" => Some(trade_list::show(desk)),
        cashier::PAY_PATH => return cashier::pay(desk, request),
        wechat::orders::H5_PATH => Some(cashier::show(desk, &request.uri().to_string())),
        "/connect/oauth2/authorize" => Some(
            wechat::oauth::authorize(desk, request)
                .unwrap_or_else(|invalid| cashier::error_page(&invalid.into())),
        ),
        "/sns/oauth2/access_token" => Some(wechat::oauth::access_token(desk, request)),
        "/pay/micropay" | "/pay/orderquery" | "/secapi/pay/reverse" => {
            wechat::v2::serve(desk, request)
        }
        "/gateway.do" => match alipay::gateway::serve(desk, request) {
            GatewayReply::Api(reply) => reply,
            GatewayReply::PaymentPage { handle } => Some(cashier::show(desk, &handle)),
            GatewayReply::ErrorPage(rejection) => Some(cashier::error_page(&rejection)),
        },
        alipay::bill::DOWNLOAD_PATH => Some(alipay::bill::download(desk, request)),
        _ if path.starts_with("/control/") => return controls::serve(desk, request),
        _ if path.starts_with("/v3/") => wechat::v3::serve(desk, request),
        _ => shouqianba::routes::serve(desk, request),
    };
    Answer::Now(reply)
}
