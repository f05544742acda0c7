//! The page of trades, and the stand-in for the wallets' payment pages.

use http::StatusCode;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::books::{Channel, State, Trade};
use crate::desk::Desk;
use crate::money::yuan;
use crate::payer::{self, Payment, Rejection};
use crate::wire::{self, Answer, Request, Response};
use crate::{alipay, beijing};

pub(crate) const PAY_PATH: &str = "/cashier/pay";
const MAX_ROWS: usize = 200;
const CLOCK_STEPS_SECS: [(&str, u32); 4] =
    [("+10 s", 10), ("+1 min", 60), ("+1 h", 3600), ("+1 day", 86_400)];
const ADVANCE_SCRIPT: &str = "for (const button of document.querySelectorAll('[data-seconds]')) \
    button.onclick = () => fetch('/control/clock', { method: 'POST', \
    headers: { 'content-type': 'application/json' }, \
    body: JSON.stringify({ advance_seconds: Number(button.dataset.seconds) }) }) \
    .then(() => location.reload());";

/// `GET /`
pub(crate) fn trades(desk: &Desk) -> Response {
    let trades = desk.books.trades.all();
    let count = trades.len();
    let body = html! {
        header {
            h1 { "Feiqian sandbox" }
            div.clock {
                span.note { "Beijing time" }
                time #clock { (beijing::plain(desk.now_ms)) }
                @for (label, seconds) in CLOCK_STEPS_SECS {
                    button data-seconds=(seconds) { (label) }
                }
            }
        }
        div.card {
            @if count == 0 {
                p.note { "No trades yet. Place an order through the gateway, then reload." }
            } @else {
                table {
                    tr {
                        th { "Created" } th { "Channel" } th { "Merchant" } th { "Number" }
                        th { "Subject" } th.money { "Amount" } th.money { "Refunded" }
                        th { "State" } th {}
                    }
                    @for trade in trades.rev().take(MAX_ROWS) { (row(trade)) }
                }
            }
        }
        @if count > MAX_ROWS { p.note { "The newest " (MAX_ROWS) " of " (count) " trades." } }
        script { (PreEscaped(ADVANCE_SCRIPT)) }
    };
    page(StatusCode::OK, "en", "Feiqian sandbox", &body)
}

fn row(trade: &Trade) -> Markup {
    html! {
        tr {
            td { (beijing::plain(trade.created_ms)) }
            td { (trade.channel.title()) }
            td { (trade.merchant) }
            td { code { (trade.out_trade_no) } }
            td.subject title=(trade.subject) { (trade.subject) }
            td.money { "¥" (yuan(trade.amount)) }
            td.money { "¥" (yuan(trade.refunded())) }
            td { span class={ "state " (trade.state_name()) } { (trade.state_name()) } }
            td {
                @if trade.state == State::Waiting {
                    form method="post" action=(PAY_PATH) {
                        input type="hidden" name="handle" value=(trade.transaction_id());
                        button name="from" value="trades" { "Pay" }
                    }
                }
            }
        }
    }
}

/// What a browser sees at a redirect URL. Opening it counts as scanning.
pub(crate) fn cashier(desk: &mut Desk, handle: &str) -> Response {
    let opened = payer::find(desk, handle).and_then(|found| {
        let redirect_url = found.redirect_url.clone();
        Ok((payer::scan(desk, found)?, redirect_url))
    });
    let (trade, redirect_url) = match opened {
        Ok(opened) => opened,
        Err(rejection) => return refusal(&rejection),
    };
    let cancel_url = redirect_url.or_else(|| trade.alipay.quit_url.clone());
    let actions = html! {
        form method="post" action=(PAY_PATH) {
            input type="hidden" name="handle" value=(handle);
            button #pay { "确认支付" }
        }
        a #cancel href=(cancel_url.as_deref().unwrap_or("/")) { "取消支付" }
    };
    trade_card(&trade, &format!("{}收银台", trade.channel.title()), &actions)
}

/// Where the Pay buttons of both pages lead.
pub(crate) fn pay(desk: &mut Desk, request: &Request) -> Answer {
    let form = wire::form(request.body());
    let paid = payer::find(desk, wire::text(&form, "handle")).and_then(|found| {
        let redirect_url = found.redirect_url.clone();
        Ok((payer::pay(desk, found, &Payment::default())?, redirect_url))
    });
    let ((trade, batch), redirect_url) = match paid {
        Ok(paid) => paid,
        Err(rejection) => return Answer::Now(Some(refusal(&rejection))),
    };
    let next_url = match wire::text(&form, "from") {
        "trades" => Some("/".to_owned()),
        _ => redirect_url.or_else(|| alipay::notification::return_url(desk, &trade)),
    };
    let reply = match next_url {
        Some(url) => wire::redirect(&url),
        None => trade_card(&trade, "支付成功", &html! {}),
    };
    Answer::AfterCallbacks(batch, Box::new(|_| reply))
}

pub(crate) fn refusal(rejection: &Rejection) -> Response {
    let body = html! {
        div.card.cashier { h1 { "无法支付" } p.note lang="en" { (rejection.message) } }
    };
    page(rejection.status, "zh-CN", "无法支付", &body)
}

fn trade_card(trade: &Trade, title: &str, actions: &Markup) -> Response {
    let body = html! {
        div.card.cashier.wechat[trade.channel == Channel::Wechat] {
            h1 { (title) }
            p.amount { "¥" (yuan(trade.amount)) }
            p { (trade.subject) }
            p.note { "订单号 " (trade.out_trade_no) }
            (actions)
            p.note { "沙箱环境，不会真实扣款" }
        }
    };
    page(StatusCode::OK, "zh-CN", title, &body)
}

fn page(status: StatusCode, language: &str, title: &str, body: &Markup) -> Response {
    let document = html! {
        (DOCTYPE)
        html lang=(language) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("pages.css"))) }
            }
            body { main { (body) } }
        }
    };
    wire::reply(status, "text/html; charset=utf-8", document.into_string())
}
