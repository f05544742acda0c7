//! The table of functions. It feeds `bootstrap`, the local gateway and template.yaml.

use feiqian_shared::model::{Api, Queue};

use crate::function::Handler;
use crate::web::Reply;
use crate::{Auth, Door, Endpoint, Function, Need, Route, Trigger};
use crate::{kiosk, webhooks};

/// Makes a [`Handler`] of an async function whose result is a [`Reply`].
macro_rules! handler {
    ($function:path) => {
        |gateway, request| Box::pin(async { $function(gateway, request).await.into_response() })
    };
}

const READS: &[Need] = &[];
const CHANGES: &[Need] = &[Need::Write, Need::Wake, Need::Secrets];
const EVERYTHING: &[Need] = &[Need::Query, Need::Write, Need::Wake, Need::Secrets];

const KIOSK: Auth = Auth::ApiKey(Api::Kiosk);

#[rustfmt::skip]
pub static FUNCTIONS: &[Function] = &[
    // The kiosk API
    http("kiosk.order", &[post("/api/pay/wx/order")], KIOSK, CHANGES, handler!(kiosk::order)),
    http("kiosk.query", &[get("/api/pay/wx/query")], KIOSK, READS, handler!(kiosk::query)),
    http("kiosk.close", &[post("/api/pay/wx/close")], KIOSK, CHANGES, handler!(kiosk::close)),

    // The pos API

    // The app API

    // The wallet API

    // The shop API

    // Payers' pages

    // Operators

    // Channels' callbacks
    http("webhooks.wechat", &[post("/webhooks/wechat/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::wechat)),
    http("webhooks.wechat_refund", &[post("/webhooks/wechat-refund/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::wechat)),
    http("webhooks.alipay", &[post("/webhooks/alipay/{merchant}")], Auth::Channel, CHANGES, handler!(webhooks::alipay)),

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
    let trigger = Trigger::Http(Endpoint { door: Door::Http, routes, auth, handler });
    Function { name, trigger, needs, timeout_secs: 29 }
}

const fn worker(name: &'static str, trigger: Trigger, needs: &'static [Need]) -> Function {
    Function { name, trigger, needs, timeout_secs: 60 }
}
