//! Every Lambda handler. An API only translates: it parses, authenticates, calls the core and words
//! the reply. No API imports another.

mod app;
mod cashier;
mod console;
mod controls;
mod function;
mod kiosk;
mod logging;
mod ops;
mod pos;
mod runtime;
mod shop;
mod table;
mod wallet;
mod web;
mod webhooks;
mod workers;

pub use app::signature as app_signature;
pub use function::{Auth, Door, Endpoint, Function, InvokeError, Need, Route, Trigger};
pub use runtime::run;
pub use table::FUNCTIONS;
pub use web::signature::sign as keyed_signature;
