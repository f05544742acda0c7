//! The page on which a parent or a friend pays.

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{ChannelId, Launch, Order, Scene, TradeContext};
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};

use crate::cashier::{Browser, Button, ErrorPage, Page, Payer, wechat_payer};
use crate::shop::channels::{ALIPAY, Choice, PayChannel, WECHAT};
use crate::shop::is_in_business;
use crate::shop::{find_public, order_code};
use crate::web::{Fields, Reply, Request, Response};

/// One visit to the page.
struct Visit<'a> {
    gateway: &'a Gateway,
    request: &'a Request,
    fields: &'a Fields,
    merchant: &'a Merchant,
    browser: Browser,
    /// The page to forward, which is also what the QR code holds.
    link: String,
    wants_code: bool,
    is_for_review: bool,
}

/// `GET /payment/scanPay.do`: inside a wallet it starts that wallet's payment. Any other browser
/// gets a code to scan, or a choice of wallets.
pub(crate) async fn scan_pay(gateway: &Gateway, request: &Request) -> Result<Response, ErrorPage> {
    let fields = &request.fields()?;
    let code = order_code(fields)?;
    let wants_code = fields.required("agentType")?.one_of(&[("QR", true), ("LINK", false)])?;
    let is_for_review = fields.raw("showType") == Some("COMMENT");
    let order = find_public(gateway, code).await?;
    let merchant = &*gateway.merchants().get(&order.merchant).await?;
    let show_type = if is_for_review { "&showType=COMMENT" } else { "" };
    let path = format!("/payment/scanPay.do?orderCode={}&agentType=LINK{show_type}", order.id);
    let (browser, link) = (Browser::of(request), merchant.url(&path));
    let visit =
        Visit { gateway, request, fields, merchant, browser, link, wants_code, is_for_review };

    if !order.is_payable(gateway.world().now()) {
        return Ok(visit.page(&order).into_response());
    }
    let open = visit.open_channels().await?;
    if fields.raw("returned").is_some() {
        // The payer can be quicker than the callback. Without an answer, the page goes on asking.
        let refreshed = gateway.orders(&merchant.id).refresh(order.clone()).await;
        return Ok(visit.offer(&refreshed.unwrap_or(order), &open));
    }
    let is_in_wallet = matches!(browser, Browser::Wechat | Browser::Alipay);
    match open.iter().find(|it| is_in_wallet || fields.raw("payChannel") == Some(it.code())) {
        Some(choice) => visit.start(order, *choice).await,
        None => Ok(visit.offer(&order, &open)),
    }
}

impl Visit<'_> {
    /// Those that this browser can use: neither wallet opens the other.
    async fn open_channels(&self) -> Result<Vec<Choice>, Error> {
        if !is_in_business(self.gateway, self.merchant).await? {
            return Ok(Vec::new());
        }
        let switches = self.gateway.switches(&self.merchant.id).read().await?;
        let suits = |it: &PayChannel| match self.browser {
            Browser::Wechat => it.code == WECHAT.code,
            Browser::Alipay => it.code == ALIPAY.code,
            Browser::Mobile | Browser::Desktop => true,
        };
        let open = PayChannel::offered_by(self.merchant).filter(|it| it.is_open(&switches));
        Ok(open.filter(suits).map(|channel| Choice { channel, by_agent: true }).collect())
    }

    fn offer(&self, order: &Order, open: &[Choice]) -> Response {
        let mut page = self.page(order);
        let shows_code = self.browser == Browser::Desktop
            || (self.browser == Browser::Mobile && self.wants_code);
        if open.is_empty() {
            page.note = Some("此支付方式暂不可用，请换一种方式或稍后再试。");
        } else if shows_code {
            page.launch = Some(Launch::QrCode(self.link.clone()));
            page.note = Some(match open {
                [only] if only.channel.code == WECHAT.code => "请家长或朋友用微信扫码付款",
                [_] => "请家长或朋友用支付宝扫码付款",
                _ => "请家长或朋友用微信或支付宝扫码付款",
            });
        }
        let button = |choice: &Choice| {
            let channel = choice.channel.channel;
            let label = match channel {
                // On a computer, the code is the only way to pay with WeChat.
                ChannelId::Wechat if shows_code => return None,
                ChannelId::Wechat => "微信支付",
                ChannelId::Alipay | ChannelId::Shouqianba => "支付宝支付",
            };
            Some(Button { label, url: self.pay_url(*choice), channel: Some(channel) })
        };
        if !(shows_code && self.wants_code) {
            page.buttons = open.iter().filter_map(button).collect();
        }
        page.into_response()
    }

    async fn start(&self, order: Stored<Order>, choice: Choice) -> Result<Response, ErrorPage> {
        let scene = match (self.browser, choice.channel.channel) {
            (Browser::Wechat, _) => {
                match wechat_payer(self.merchant, &order, self.fields, &self.link).await? {
                    Payer::Known(payer_id) => Scene::InWallet { payer_id },
                    Payer::Ask(redirect) => return Ok(redirect),
                }
            }
            (Browser::Desktop, ChannelId::Wechat) => Scene::Qr,
            (Browser::Desktop, _) => Scene::DesktopWeb,
            (Browser::Alipay | Browser::Mobile, _) => Scene::MobileWeb,
        };
        let mut attempt = choice.attempt(scene);
        attempt.context = TradeContext {
            payer_ip: self.request.source.map(|address| address.to_string()),
            return_url: Some(self.return_url()),
            quit_url: Some(self.return_url()),
            ..TradeContext::default()
        };
        let started = self.gateway.orders(&self.merchant.id).pay(order, &attempt).await?;
        let retry = |error| ErrorPage::from(Error::from(error)).retrying_at(&self.link);
        let launch = Some(started.launch.map_err(retry)?);
        Ok(Page { launch, ..self.page(&started.order) }.into_response())
    }

    fn page<'a>(&'a self, order: &'a Order) -> Page<'a> {
        let (heading, note) = if self.is_for_review {
            ("外教点评代付", "付款后，对方即可获得外教点评。")
        } else {
            ("课程订单代付", "付款后，对方即可开始上课。")
        };
        Page {
            number: order.id.as_str(),
            heading,
            note: Some(note),
            ..Page::new(self.merchant, order, self.gateway.world().now(), self.return_url())
        }
    }

    fn pay_url(&self, choice: Choice) -> String {
        format!("{}&payChannel={}", self.link, choice.code())
    }

    /// Starts no payment, so that a payer who gave up is not sent straight back.
    fn return_url(&self) -> String {
        format!("{}&returned=1", self.link)
    }
}
