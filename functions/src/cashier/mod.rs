//! Payers' pages. They know an order and how to start paying it, and nothing of any API.

mod browser;
mod error;
mod link;
mod oauth;
mod page;
pub(crate) mod qr;
mod shell;
mod status;

pub(crate) use browser::Browser;
pub(crate) use error::ErrorPage;
pub(crate) use link::{PayerLink, follow_link, link};
pub(crate) use oauth::{Payer, wechat_payer};
pub(crate) use page::{Button, Page, countdown_text, inline_json};
pub(crate) use shell::{Icon, Shell, Style, blank, redirect};
pub(crate) use status::{Phase, StatusError, secs_left, status, status_path};
