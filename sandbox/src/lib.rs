//! WeChat Pay, Alipay and Shouqianba as strict stand-ins that open no socket and read no clock.

mod alipay;
mod barcode;
mod beijing;
mod books;
mod callbacks;
mod context;
mod controls;
mod crypto;
mod error;
mod money;
mod pages;
mod payee;
mod payer;
mod router;
mod shouqianba;
mod staff;
#[cfg(test)]
mod tests;
mod wechat;
mod wire;
mod world;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use futures_util::future::join_all;
use http::StatusCode;

pub use books::accounts::{
    AlipayCredentials, AppCredentials, Credentials, ShouqianbaCredentials, WechatCredentials,
};
pub use books::providers::Authorization;
pub use crypto::keys::Keys;
pub use error::Error;
pub use world::World;

use books::Books;
use callbacks::{Answer, Batch, DeliveryReport};
use context::Context;
use crypto::signing::KeyRing;

/// The three channels, their books and their controls, behind one base URL.
pub struct Sandbox {
    keys: KeyRing,
    base_url: String,
    world: Arc<dyn World>,
    books: Mutex<Books>,
}

impl Sandbox {
    /// With a `journal` the books survive `kill -9`, and trades and payouts are read from a temporary
    /// file. Without one everything is kept in memory.
    pub fn open(
        keys: &Keys,
        base_url: &str,
        journal: Option<&Path>,
        world: Arc<dyn World>,
    ) -> Result<Sandbox, Error> {
        Ok(Sandbox {
            keys: KeyRing::parse(keys)?,
            base_url: base_url.trim_end_matches('/').to_owned(),
            world,
            books: Mutex::new(Books::open(keys.account_secret(), journal)?),
        })
    }

    /// Opens, or finds, a merchant's accounts at the three channels.
    pub fn enroll(&self, merchant: &str) -> Credentials {
        // The next request flushes the new merchant to the journal before it is answered.
        self.books().enroll(merchant).credentials(&self.keys.stored)
    }

    /// Lets `provider` act for another account, `merchant`, at WeChat Pay and Alipay, and enrols
    /// both. From then on `provider` takes no payments of its own.
    pub fn authorize(&self, provider: &str, merchant: &str) -> Authorization {
        self.books().authorize(provider, merchant, true)
    }

    /// Answers a request by its path and query. `None` means: drop the connection.
    pub async fn handle(&self, request: http::Request<Bytes>) -> Option<http::Response<Bytes>> {
        match self.with_context(|context| router::route(context, &request)) {
            Ok(Answer::Now(reply)) => reply,
            Ok(Answer::AfterCallbacks(batch, reply)) => Some(reply(self.send(batch).await)),
            Err(error) => Some(wire::error(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string())),
        }
    }

    /// The time of the next callback, or of the next event that may cause one.
    pub fn next_due_ms(&self) -> Option<i64> {
        self.books().next_due_ms()
    }

    /// Sends the callbacks that are due and waits for their answers. Calls may overlap.
    pub async fn run_due(&self) {
        // `take_due` moves each callback's retry past `due_by_ms`, so the loop ends.
        let due_by_ms = self.world.now_ms();
        while let Ok(batches) = self.with_context(|context| callbacks::take_due(context, due_by_ms))
            && !batches.is_empty()
        {
            join_all(batches.into_iter().map(|batch| self.send(batch))).await;
        }
    }

    async fn send(&self, batch: Batch) -> DeliveryReport {
        let copies = batch.requests.into_iter().map(|request| self.world.deliver(request));
        let report = DeliveryReport::new(batch.channel, &join_all(copies).await);
        if let Some(delivery) = batch.delivery.filter(|_| report.acknowledged > 0) {
            // If the journal fails here, the worst outcome is a repeated callback.
            let _ = self.with_context(|context| context.books.end_delivery(delivery));
        }
        report
    }

    /// Runs `work` on up-to-date books, and journals its changes before any reply or callback is
    /// sent.
    fn with_context<T>(&self, work: impl FnOnce(&mut Context) -> T) -> Result<T, Error> {
        let mut books = self.books();
        let mut context = Context::new(&self.keys, &self.base_url, self.world.as_ref(), &mut books);
        context.apply_due_events();
        let outcome = work(&mut context);
        books.flush()?;
        Ok(outcome)
    }

    fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
