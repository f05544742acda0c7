//! The payouts below the list of trades, with their Confirm buttons.

use maud::{Markup, html};

use super::cashier::error_page;
use crate::books::{Payout, PayoutState};
use crate::callbacks::Answer;
use crate::context::Context;
use crate::money::yuan;
use crate::payer::Payment;
use crate::wire::{self, Request};
use crate::{beijing, payee};

pub(crate) const CONFIRM_PATH: &str = "/cashier/confirm";

pub(super) fn table(context: &Context, max_rows: usize) -> Markup {
    let payouts: Vec<_> = context.books.payouts.all().rev().take(max_rows).collect();
    html! {
        @if !payouts.is_empty() {
            h2 { "Payouts" }
            div.card {
                table #payouts {
                    tr {
                        th { "Created" } th { "Channel" } th { "Merchant" } th { "Number" }
                        th { "Payee" } th { "Remark" } th.money { "Amount" } th { "State" } th {}
                    }
                    @for payout in &payouts { (row(payout)) }
                }
            }
        }
    }
}

fn row(payout: &Payout) -> Markup {
    html! {
        tr {
            td { (beijing::plain(payout.created_ms)) }
            td { (payout.channel.title()) }
            td { (payout.merchant) }
            td { code { (payout.number) } }
            td.subject title=(payout.payee) { (payout.payee) }
            td.subject title=(payout.remark) { (payout.remark) }
            td.money { "¥" (yuan(payout.amount)) }
            td { span class={ "state " (payout.state.name()) } { (payout.state.name()) } }
            td {
                @if payout.state == PayoutState::AwaitingPayee {
                    form method="post" action=(CONFIRM_PATH) {
                        button name="package" value=[&payout.package] { "Confirm" }
                    }
                }
            }
        }
    }
}

pub(crate) fn confirm(context: &mut Context, request: &Request) -> Answer {
    let form = wire::form(request.body());
    match payee::confirm(context, wire::text(&form, "package"), &Payment::default()) {
        Ok((_, batch)) => Answer::AfterCallbacks(batch, Box::new(|_| wire::redirect("/"))),
        Err(rejection) => Answer::Now(Some(error_page(&rejection))),
    }
}
