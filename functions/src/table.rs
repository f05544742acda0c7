//! The table of functions. It feeds `bootstrap`, the local gateway and template.yaml.

use feiqian_shared::model::{Api, Queue};

use crate::function::Caller;
use crate::function::Handler;
use crate::shop::{crm, order, payment};
use crate::web::Reply;
use crate::{Auth, Door, Endpoint, Function, Need, Route, Trigger};
use crate::{app, cashier, console, kiosk, ops, pos, webhooks};

/// Makes a [`Handler`] of an async function whose result is a [`Reply`].
macro_rules! handler {
    ($function:path) => {
        |gateway, request| Box::pin(async { $function(gateway, request).await.into_response() })
    };
}

const READS: &[Need] = &[];
const CLAIMS_NONCES: &[Need] = &[Need::Write, Need::Secrets];
const CHANGES: &[Need] = &[Need::Write, Need::Wake, Need::Secrets];
const MAPS: &[Need] = &[Need::Write, Need::Secrets];
const EVERYTHING: &[Need] = &[Need::Query, Need::Write, Need::Wake, Need::Secrets];

const APP: Auth = Auth::Signature(Api::App);
const KIOSK: Auth = Auth::ApiKey(Api::Kiosk);
const POS: Auth = Auth::ApiKey(Api::Pos);

const ORDER_ACTIONS: &[Route] = &[
    post("/ops/orders/{id}/refund"),
    post("/ops/orders/{id}/close"),
    post("/ops/orders/{id}/query"),
    post("/ops/orders/{id}/suspend"),
    post("/ops/orders/{id}/cancel_refund"),
    post("/ops/orders/{id}/retry_refund"),
    post("/ops/orders/{id}/dismiss_refund"),
    post("/ops/orders/{id}/settle_refund"),
    post("/ops/orders/{id}/settle_attempt"),
];

#[rustfmt::skip]
pub static FUNCTIONS: &[Function] = &[
    // The kiosk API
    http("kiosk.order", &[post("/api/pay/wx/order")], KIOSK, CHANGES, handler!(kiosk::order)),
    http("kiosk.query", &[get("/api/pay/wx/query")], KIOSK, READS, handler!(kiosk::query)),
    http("kiosk.close", &[post("/api/pay/wx/close")], KIOSK, CHANGES, handler!(kiosk::close)),

    // The pos API
    till("pos.store_create", &[post("/proxy/store/create")], MAPS, handler!(pos::store::create)),
    till("pos.store_update", &[post("/proxy/store/update")], MAPS, handler!(pos::store::update)),
    till("pos.store_get", &[post("/proxy/store/get")], &[Need::Secrets], handler!(pos::store::get)),
    till("pos.terminal_create", &[post("/proxy/terminal/create")], MAPS, handler!(pos::terminal::create)),
    till("pos.terminal_update", &[post("/proxy/terminal/update")], MAPS, handler!(pos::terminal::update)),
    till("pos.terminal_get", &[post("/proxy/terminal/get")], &[Need::Secrets], handler!(pos::terminal::get)),
    till("pos.precreate", &[post("/proxy/preCreate"), post("/proxy/precreate")], CHANGES, handler!(pos::precreate)),
    till("pos.refund", &[post("/proxy/refund")], EVERYTHING, handler!(pos::refund)),
    held("pos.pay", &[post("/proxy/pay")], CHANGES, handler!(pos::pay)),
    held("pos.query", &[post("/proxy/query")], EVERYTHING, handler!(pos::query)),
    held("pos.revoke", &[post("/proxy/revoke")], EVERYTHING, handler!(pos::revoke)),

    // The app API
    http("app.pay", &[post("/api/v1/dopay")], APP, CHANGES, handler!(app::pay)),
    http("app.refund", &[post("/api/v1/refund")], APP, CHANGES, handler!(app::refund)),
    http("app.refund_query", &[get("/api/v1/refundQuery/{id}"), post("/api/v1/refundQuery/{id}")], APP, CLAIMS_NONCES, handler!(app::refund_query)),
    http("app.query", &[get("/api/v1/query/{appOrderNo}"), post("/api/v1/query/{appOrderNo}")], APP, CLAIMS_NONCES, handler!(app::query)),
    page("app.web_pay", &[get("/web/dopay")], APP, CHANGES, handler!(app::web_pay)),
    page("app.web_resume", &[get("/web/resume")], Auth::Link, CHANGES, handler!(app::web_resume)),
    page("app.web_return", &[get("/web/return/{link}")], Auth::Link, CHANGES, handler!(app::web_return)),
    page("app.web_cancel", &[get("/web/cancel/{link}")], Auth::Link, CHANGES, handler!(app::web_cancel)),

    // The wallet API
    http("wallet.api", &[get("/trade/api"), post("/trade/api")], Auth::Signature(Api::Wallet), CHANGES, handler!(crate::wallet::api)),
    page("wallet.payer_return", &[get("/trade/return/{link}")], Auth::Link, READS, handler!(crate::wallet::payer_return)),

    // The shop API
    shop("shop.get_payment_config", &[get("/payment/gateway/getPaymentConfig.do"), post("/payment/gateway/getPaymentConfig.do")], Auth::Public, &[Need::Secrets], handler!(payment::config)),
    shop("shop.to_pay", &[post("/payment/toPay.do"), get("/payment/toPay.do")], Auth::Signature(Api::Shop), CHANGES, handler!(payment::to_pay)),
    page("shop.scan_pay", &[get("/payment/scanPay.do")], Auth::Link, CHANGES, handler!(payment::scan_pay)),
    shop("shop.to_refund", &[post("/refund/toRefund.do")], Auth::ApiKey(Api::Shop), CHANGES, handler!(payment::to_refund)),
    shop("shop.query_orders", &[get("/pay-crm/queryOrderinfo.do")], Auth::Operator, &[Need::Query], handler!(crm::query_orders)),
    shop("shop.query_payments", &[get("/pay-crm/queryPayinfo.do")], Auth::Operator, &[Need::Query], handler!(crm::query_payments)),
    shop("shop.query_channels", &[get("/pay-crm/queryPayChannel.do")], Auth::Operator, &[Need::Secrets], handler!(crm::query_channels)),
    shop("shop.switch_channel", &[post("/pay-crm/openOrClosePayChannel.do")], Auth::Operator, &[Need::Write, Need::Wake], handler!(crm::switch_channel)),
    shop("shop.rename_channel", &[post("/pay-crm/editPayChannel.do")], Auth::Operator, &[Need::Write, Need::Wake], handler!(crm::rename_channel)),
    shop("shop.query_refunds", &[get("/pay-crm/queryRefundInfo")], Auth::Operator, &[Need::Query], handler!(crm::query_refunds)),
    shop("shop.operate_refund", &[post("/pay-crm/operateRefund")], Auth::Operator, &[Need::Write, Need::Wake], handler!(crm::operate_refund)),
    shop("shop.auto_refund_state", &[get("/pay-crm/autoRefundState")], Auth::Operator, READS, handler!(crm::auto_refund_state)),
    shop("shop.create_order", &[post("/order/app/create")], Auth::User, CHANGES, handler!(order::create)),
    shop("shop.order_by_code", &[get("/order/byCode/{orderCode}")], Auth::UserOrApiKey, &[Need::Secrets], handler!(order::by_code)),
    shop("shop.order_detail", &[get("/order/detail/{orderCode}")], Auth::UserOrApiKey, &[Need::Secrets], handler!(order::detail)),
    shop("shop.update_order", &[post("/order/update")], Auth::UserOrApiKey, CHANGES, handler!(order::update)),
    shop("shop.close_order", &[post("/order/closed/{orderCode}")], Auth::UserOrApiKey, CHANGES, handler!(order::close)),
    shop("shop.refund_price", &[post("/order/refund/price")], Auth::ApiKey(Api::Shop), READS, handler!(order::refund_price)),
    shop("shop.refund_result", &[post("/order/refund/notify_result")], Auth::ApiKey(Api::Shop), READS, handler!(order::refund_result)),

    // Payers' pages
    page("cashier.status", &[get("/cashier/status/{link}")], Auth::Link, READS, handler!(cashier::status)),

    // Operators
    page("console.page", &[get("/console"), get("/console/{file}")], Auth::Public, READS, handler!(console::page)),
    http("ops.session", &[get("/ops/session")], Auth::Operator, &[Need::Secrets], handler!(ops::session)),
    http("ops.overview", &[get("/ops/overview")], Auth::Operator, &[Need::Query, Need::Write], handler!(ops::overview)),
    http("ops.attention", &[get("/ops/attention"), post("/ops/incidents/{id}/resolve")], Auth::Operator, &[Need::Query, Need::Write], handler!(ops::attention)),
    http("ops.orders", &[get("/ops/orders"), get("/ops/orders/{id}")], Auth::Operator, &[Need::Query], handler!(ops::orders)),
    http("ops.order_actions", ORDER_ACTIONS, Auth::Operator, CHANGES, handler!(ops::order_actions)),
    http("ops.refunds", &[get("/ops/refunds")], Auth::Operator, &[Need::Query], handler!(ops::refunds)),
    http("ops.resend", &[post("/ops/resend"), post("/ops/resend/parked")], Auth::Operator, &[Need::Query, Need::Write, Need::Wake], handler!(ops::resend)),
    http("ops.switches", &[get("/ops/switches"), post("/ops/switches")], Auth::Operator, &[Need::Write, Need::Wake], handler!(ops::switches)),
    http("ops.wallets", &[get("/ops/wallets"), get("/ops/wallets/statement"), post("/ops/wallets/lock"), post("/ops/wallets/adjust")], Auth::Operator, &[Need::Query, Need::Write, Need::Secrets], handler!(ops::wallets)),
    http("ops.stores", &[get("/ops/stores"), get("/ops/terminals")], Auth::Operator, &[Need::Query], handler!(ops::stores)),
    http("ops.terminals", &[post("/ops/terminals/activate"), post("/ops/terminals/import")], Auth::Operator, MAPS, handler!(ops::terminals)),
    http("ops.actions", &[get("/ops/actions")], Auth::Operator, &[Need::Query], handler!(ops::actions)),

    // Operators: reconciliation and the audit
    http("ops.audit", &[get("/ops/audit")], Auth::Operator, &[Need::Query], handler!(ops::audit)),
    http("ops.reconcile", &[post("/ops/reconcile")], Auth::Operator, EVERYTHING, handler!(ops::reconcile)),
    http("ops.upload_bill", &[post("/ops/bills")], Auth::Operator, &[Need::Write], handler!(ops::upload_bill)),
    http("ops.reconciled_days", &[get("/ops/reconciliations")], Auth::Operator, &[Need::Query], handler!(ops::reconciled_days)),
    http("ops.reconciled_day", &[get("/ops/reconciliations/{date}")], Auth::Operator, &[Need::Query], handler!(ops::reconciled_day)),
    http("ops.open_differences", &[get("/ops/differences")], Auth::Operator, &[Need::Query], handler!(ops::open_differences)),
    http("ops.resolve_difference", &[post("/ops/differences/resolve")], Auth::Operator, &[Need::Write], handler!(ops::resolve_difference)),

    // Channels' callbacks
    http("webhooks.wechat", &[post("/webhooks/wechat/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::wechat)),
    http("webhooks.wechat_refund", &[post("/webhooks/wechat-refund/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::wechat)),
    http("webhooks.alipay", &[post("/webhooks/alipay/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::alipay)),
    http("webhooks.shouqianba", &[post("/webhooks/shouqianba/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::shouqianba)),

    // Workers
    worker("workers.dispatch", Trigger::Schedule, &[Need::Query, Need::Wake]),
    worker("workers.jobs", Trigger::Queue(Queue::Jobs), EVERYTHING),
    worker("workers.refunds", Trigger::Queue(Queue::Refunds), CHANGES),
    worker("workers.notifications", Trigger::Queue(Queue::Notifications), CHANGES),
];

const fn get(path: &'static str) -> Route {
    Route { method: "GET", path }
}

const fn post(path: &'static str) -> Route {
    Route { method: "POST", path }
}

const fn http(
    name: &'static str,
    routes: &'static [Route],
    auth: Auth,
    needs: &'static [Need],
    handler: Handler,
) -> Function {
    buffered(
        name,
        needs,
        Endpoint { door: Door::Http, routes, auth, caller: Caller::Server, handler },
    )
}

const fn page(
    name: &'static str,
    routes: &'static [Route],
    auth: Auth,
    needs: &'static [Need],
    handler: Handler,
) -> Function {
    buffered(
        name,
        needs,
        Endpoint { door: Door::Http, routes, auth, caller: Caller::Payer, handler },
    )
}

const fn shop(
    name: &'static str,
    routes: &'static [Route],
    auth: Auth,
    needs: &'static [Need],
    handler: Handler,
) -> Function {
    let caller = Caller::MerchantSite;
    buffered(name, needs, Endpoint { door: Door::Http, routes, auth, caller, handler })
}

const fn buffered(name: &'static str, needs: &'static [Need], endpoint: Endpoint) -> Function {
    Function { name, trigger: Trigger::Http(endpoint), needs, timeout_secs: 29 }
}

const fn till(
    name: &'static str,
    routes: &'static [Route],
    needs: &'static [Need],
    handler: Handler,
) -> Function {
    buffered(
        name,
        needs,
        Endpoint { door: Door::Rest, routes, auth: POS, caller: Caller::Server, handler },
    )
}

/// Besides the hold, it may wait for a store, a terminal, a check-in and an earlier attempt, and
/// then need three slow calls to reverse. API Gateway drops a stream after 300 silent seconds.
const fn held(
    name: &'static str,
    routes: &'static [Route],
    needs: &'static [Need],
    handler: Handler,
) -> Function {
    let trigger = Trigger::Http(Endpoint {
        door: Door::RestStreamed,
        routes,
        auth: POS,
        caller: Caller::Server,
        handler,
    });
    Function { name, trigger, needs, timeout_secs: 290 }
}

const fn worker(name: &'static str, trigger: Trigger, needs: &'static [Need]) -> Function {
    Function { name, trigger, needs, timeout_secs: 60 }
}
