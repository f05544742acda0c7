//! Payouts to a person's WeChat or Alipay.

use std::collections::BTreeMap;
use std::future;

use feiqian_shared::books::search::PayoutFilter;
use feiqian_shared::model::{Denial, Details, PayeeName, Payout, PayoutId, WalletId};
use feiqian_shared::payments::payouts::{NewPayout, PayoutError};
use feiqian_shared::secret::Secret;
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;

use super::auth::{ApiKey, PayoutKey};
use super::details::PayoutDetails;
use super::error::ApiError;
use super::expand::{Expand, Shape};
use super::idempotency::{Operation, Run, post};
use super::ids::{Id, Kind};
use super::list::PageRequest;
use super::objects::PAYOUT_STATUSES;
use super::params::{Names, Params};
use super::wallets::Wallet;
use super::{form, metadata};
use crate::web::{Request, Response};

const MAX_REFERENCE_CHARS: usize = 128;
const MAX_PAYEE_BYTES: usize = 128;
/// WeChat's encryption takes 214 bytes, and a character may have four.
const MAX_NAME_CHARS: usize = 50;
const MAX_SCENE_FACTS: usize = 10;

const CREATE: Names = Names {
    read: "amount app_id currency description destination expand metadata name reference scene scene_info wallet",
    ignored: "method source_type statement_descriptor",
    unsupported: "payout_method",
};

/// `POST /v1/payouts`
pub(crate) async fn create(gateway: &Gateway, key: PayoutKey, request: &Request) -> Response {
    post::<Create>(gateway, &key, request).await
}

/// `POST /v1/payouts/{id}/cancel`
pub(crate) async fn cancel(gateway: &Gateway, key: PayoutKey, request: &Request) -> Response {
    post::<Cancel>(gateway, &key, request).await
}

/// `GET /v1/payouts/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: PayoutKey, request: &Request) -> Response {
    let found = async {
        check_only_expand(&Params::new(&form::read(request)?))?;
        key.site().payout(&*find(gateway, &key, Id::in_path(request)).await?)
    };
    key.answer(found.await)
}

/// `GET /v1/payouts`
pub(crate) async fn list(gateway: &Gateway, key: PayoutKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

struct Create;

impl Operation for Create {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let new = read_new(&run.params)?;
        let payouts = run.gateway.payouts(run.key.merchant());
        run.key.site().payout(&*payouts.create(&new).await.map_err(refusal)?)
    }

    fn mask(members: &mut Value) {
        if let Some(Value::String(name)) = members.get_mut("name") {
            *name = PayeeName::mask(name);
        }
    }
}

fn read_new(params: &Params<'_>) -> Result<NewPayout, ApiError> {
    params.check(&CREATE)?;
    Expand::read(params, Shape::Object(Kind::Payout))?;
    let amount = params.require("amount", params.amount("amount")?)?;
    params.require("currency", params.currency()?)?;
    let reference = params.require("reference", params.text("reference", MAX_REFERENCE_CHARS)?)?;
    let must = "be wechat_pay: and an openid, or alipay: and a login, user id or open id";
    let (wallet, payee) =
        params.require("destination", params.parsed("destination", must, destination)?)?;
    // A variable that was never set must not skip the check of the name, or pay from the merchant's own money.
    if let Some(name) = ["name", "wallet"].into_iter().find(|name| params.is_emptied(name)) {
        params.require::<()>(name, None)?;
    }
    let name = params.text("name", MAX_NAME_CHARS)?.map(|name| name.trim().to_owned());
    if name.as_ref().is_some_and(|name| name.is_empty() || name.contains(char::is_control)) {
        return Err(params.invalid("name", "must be the payee's real name"));
    }
    let description = params.text("description", 1000)?;
    Ok(NewPayout {
        reference,
        channel: wallet.channel(),
        amount,
        payee,
        name: name.map(Secret::new),
        app_id: params.text("app_id", 64)?,
        remark: description.clone(),
        scene: params.text("scene", 64)?,
        scene_info: scene_info(params)?,
        wallet: params.parsed("wallet", "be ACCOUNT_TYPE:ACCOUNT_ID", wallet_id)?,
        details: Details::new(&PayoutDetails { description, metadata: metadata::read(params)? }),
    })
}

fn destination(text: &str) -> Option<(Wallet, String)> {
    let (name, payee) = text.split_once(':')?;
    let is_id = (1..=MAX_PAYEE_BYTES).contains(&payee.len())
        && payee.bytes().all(|it| it.is_ascii_graphic());
    Some((Wallet::ALL.into_iter().find(|wallet| wallet.name() == name && is_id)?, payee.to_owned()))
}

fn wallet_id(text: &str) -> Option<WalletId> {
    let (account_type, account_id) = text.split_once(':')?;
    let fits =
        [account_type, account_id].iter().all(|part| (1..=64).contains(&part.chars().count()));
    fits.then(|| WalletId { account_type: account_type.into(), account_id: account_id.into() })
}

fn scene_info(params: &Params<'_>) -> Result<BTreeMap<String, String>, ApiError> {
    let facts = params.object("scene_info")?;
    if facts.names().count() > MAX_SCENE_FACTS {
        return Err(
            params.invalid("scene_info", format!("must have at most {MAX_SCENE_FACTS} keys"))
        );
    }
    facts
        .names()
        .map(|name| Ok((name.to_owned(), facts.require(name, facts.text(name, 256)?)?)))
        .collect()
}

fn refusal(error: PayoutError) -> ApiError {
    let error = match error {
        PayoutError::Invalid(fault) => return ApiError::invalid(fault.field, fault.problem),
        PayoutError::Failed(error) => error,
    };
    match error {
        Error::Denied(Denial::NumberReused) => {
            ApiError::invalid("reference", "was used before, for a payout with other contents")
                .with_code("resource_already_exists")
        }
        Error::Denied(Denial::OverDailyLimit { left }) => ApiError::invalid(
            "amount",
            format!("must be at most the {left} fen that are left of today's limit"),
        )
        .with_code("payouts_limit_exceeded"),
        Error::Denied(Denial::WalletRefused) => {
            ApiError::invalid("wallet", "is locked, or its balance is too low")
                .with_code("balance_insufficient")
        }
        Error::Denied(Denial::PayoutsOff | Denial::PayoutsUnderProvider) => {
            ApiError::from(error).with_code("payouts_not_allowed")
        }
        Error::NoAccount(_) => ApiError::from(error).with("param", "destination"),
        error => error.into(),
    }
}

struct Cancel;

impl Operation for Cancel {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        check_only_expand(&run.params)?;
        let payout = find(run.gateway, run.key, Id::in_path(run.request)).await?;
        run.key.site().payout(&*run.gateway.payouts(run.key.merchant()).cancel(payout, None).await?)
    }
}

fn check_only_expand(params: &Params<'_>) -> Result<(), ApiError> {
    params.check(&Names::only("expand"))?;
    Expand::read(params, Shape::Object(Kind::Payout)).map(drop)
}

async fn find(gateway: &Gateway, key: &ApiKey, id: Id<'_>) -> Result<Stored<Payout>, ApiError> {
    let missing = || id.missing(Kind::Payout);
    let number = Kind::Payout.number_in(id.text).and_then(PayoutId::parse).ok_or_else(missing)?;
    gateway
        .any_payout(&number)
        .await?
        .filter(|it| it.merchant == *key.merchant())
        .ok_or_else(missing)
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names::only(
        "created ending_before expand limit reference starting_after status",
    ))?;
    let page = PageRequest::read(&params, Kind::Payout)?;
    let states = params.one_of("status", &PAYOUT_STATUSES)?.unwrap_or_default().to_vec();
    let filter = PayoutFilter { states, channel: None };
    let position = |payout: &Payout| (payout.created_at, payout.id.to_string());
    let cursor = match page.cursor_id() {
        Some(id) => page.cursor(Some(position(&*find(gateway, key, id).await?))),
        None => page.cursor(None),
    };
    let search = gateway.search(key.merchant());
    let found = match params.text("reference", MAX_REFERENCE_CHARS)? {
        Some(reference) => {
            let mut named = search.payouts_numbered(&reference).await?;
            named.retain(|it| {
                it.reference == reference && filter.admits(it) && cursor.admits(&position(it))
            });
            stream::iter(named).map(Ok).boxed()
        }
        None => search.listed_payouts(&filter, &cursor),
    };
    let shown = found.err_into().and_then(|payout| future::ready(key.site().payout(&payout)));
    page.page("/v1/payouts", shown.boxed()).await
}
