//! Running a POST once for each `Idempotency-Key`.

use feiqian_shared::Gateway;
use feiqian_shared::payments::idempotency::{Admission, Claim, SavedReply};
use feiqian_shared::payments::orders::Orders;
use http::StatusCode;
use serde_json::{Value, json};

use super::ApiKey;
use super::error::ApiError;
use super::form::{self, Members};
use super::params::Params;
use super::reply::{self, Answer};
use crate::web::{Request, Response};

const MAX_KEY_CHARS: usize = 255;

/// One run of a POST.
pub(super) struct Run<'a> {
    pub(super) gateway: &'a Gateway,
    pub(super) key: &'a ApiKey,
    pub(super) request: &'a Request,
    pub(super) params: Params<'a>,
    pub(super) orders: Orders<'a>,
    /// The same for every run with one idempotency key. What the run makes is stored under it.
    pub(super) token: &'a str,
    /// An earlier run with this key did not finish, and may have done any part of the work.
    pub(super) is_retry: bool,
}

/// What a POST does.
pub(super) trait Operation {
    fn run(run: &Run<'_>) -> impl Future<Output = Result<Value, ApiError>> + Send;

    /// Whether its first effect is to place an order. The key is then stored in that same write.
    fn begins_by_placing(_params: &Params<'_>) -> bool {
        false
    }

    /// Masks whatever must not be guessed from the digest that is stored with the key.
    fn mask(_members: &mut Value) {}
}

pub(super) async fn post<O: Operation>(
    gateway: &Gateway,
    key: &ApiKey,
    request: &Request,
) -> Response {
    let answer = match form::read(request) {
        Ok(members) => Post { gateway, key, request, members }.answer::<O>().await,
        Err(error) => Err(error),
    };
    key.send(answer.unwrap_or_else(Answer::from))
}

struct Post<'a> {
    gateway: &'a Gateway,
    key: &'a ApiKey,
    request: &'a Request,
    members: Members,
}

impl Post<'_> {
    async fn answer<O: Operation>(&self) -> Result<Answer, ApiError> {
        let (gateway, merchant) = (self.gateway, self.key.merchant());
        let orders = gateway.orders(merchant);
        let Some(name) = self.idempotency_key()? else {
            return Ok(self.run::<O>(orders, &gateway.world().random.hex(16), false).await);
        };
        let mut members = json!(self.members);
        O::mask(&mut members);
        let contents = json!([self.request.path, members]).to_string();
        let claim = gateway.draft_claim(merchant, &name, &contents);
        if O::begins_by_placing(&Params::new(&self.members)) {
            let answer = self.run::<O>(orders.claiming(&claim), claim.token(), false).await;
            // A success or a decline has stored the key. An error may mean that another request
            // had stored it first.
            let is_anothers =
                if has_taken_effect(&answer) { Some(false) } else { claim.is_anothers().await? };
            match is_anothers {
                None => return Ok(answer),
                Some(false) => return Ok(end(claim, answer, true).await),
                Some(true) => {}
            }
        }
        match claim.acquire().await? {
            Admission::Run(claim) => {
                let answer = self.run::<O>(orders, claim.token(), claim.is_retry()).await;
                Ok(end(claim, answer, false).await)
            }
            Admission::Replay(SavedReply { status, body }) => {
                let status =
                    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
                Ok(Answer { status, body, is_replayed: true })
            }
            Admission::InUse => {
                let message =
                    "Another request with this Idempotency-Key is still running. Try again.";
                let error = ApiError::invalid_request(message).with_status(StatusCode::CONFLICT);
                Err(error.with_code("idempotency_key_in_use"))
            }
            Admission::Mismatch => {
                let message =
                    "This Idempotency-Key was first used with another path or other parameters.";
                Err(ApiError::new(StatusCode::BAD_REQUEST, "idempotency_error", message))
            }
        }
    }

    async fn run<O: Operation>(&self, orders: Orders<'_>, token: &str, is_retry: bool) -> Answer {
        let Post { gateway, key, request, .. } = *self;
        let params = Params::new(&self.members);
        let run = Run { gateway, key, request, params, orders, token, is_retry };
        reply::answer(Box::pin(O::run(&run)).await)
    }

    fn idempotency_key(&self) -> Result<Option<String>, ApiError> {
        let header = self.request.headers.get("idempotency-key").filter(|it| !it.is_empty());
        // Each byte is read as a character, so that a key in any encoding is still a key.
        let name =
            header.map(|it| String::from_iter(it.as_bytes().iter().copied().map(char::from)));
        if name.as_ref().is_some_and(|name| name.chars().count() > MAX_KEY_CHARS) {
            return Err(ApiError::invalid(
                "Idempotency-Key",
                format!("must be at most {MAX_KEY_CHARS} bytes"),
            ));
        }
        Ok(name)
    }
}

/// A decline has made an attempt, so it is saved like a success.
fn has_taken_effect(answer: &Answer) -> bool {
    [StatusCode::OK, StatusCode::PAYMENT_REQUIRED].contains(&answer.status)
}

/// An unknown outcome is never saved, so a retry cannot replay an error for what has happened.
async fn end(claim: Claim<'_>, answer: Answer, has_placed_an_order: bool) -> Answer {
    let is_refused = [StatusCode::BAD_REQUEST, StatusCode::NOT_FOUND].contains(&answer.status);
    let ended = if has_taken_effect(&answer) {
        claim
            .save_reply(&SavedReply { status: answer.status.as_u16(), body: answer.body.clone() })
            .await
    } else if is_refused && !has_placed_an_order {
        claim.abandon().await
    } else {
        claim.release().await
    };
    // The answer is true all the same. A retry waits for the lease, and then finds this run's work.
    if let Err(error) = ended {
        tracing::warn!(%error, "an idempotency key's reply was not saved");
    }
    answer
}
