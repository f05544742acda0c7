//! Confirming a payment intent, which starts an attempt.

use std::time::Duration;

use feiqian_shared::Error;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{
    Attempt, AttemptState, ChannelError, Denial, Details, NewAttempt, NewOrder, Order, Progress,
    Scene,
};
use feiqian_shared::payments::orders::Started;
use feiqian_shared::secret::Secret;
use feiqian_shared::store::Stored;
use serde_json::Value;

use super::method::{self, Confirmation, Step};
use super::{check_capture_method, unexpected_state, with_intent};
use crate::v1::details::{ConfirmDetails, OrderDetails};
use crate::v1::error::ApiError;
use crate::v1::expand::{Expand, Shape};
use crate::v1::idempotency::{Operation, Run};
use crate::v1::ids::{Id, Kind};
use crate::v1::objects::{OrderView, payment_error};
use crate::v1::params::Names;
use crate::v1::wallets;

/// How long a payer has to confirm a barcode payment before it is reversed.
const BARCODE_LIFETIME: Duration = Duration::from_secs(45);
const NAMES: Names = Names {
    read: "allowed_payment_method_types capture_method excluded_payment_method_types expand \
           payment_method_data payment_method_options payment_method_types return_url",
    ignored: "client_secret radar_options receipt_email shipping use_stripe_sdk",
    unsupported: "amount_details confirmation_token error_on_requires_action hooks mandate mandate_data \
                  off_session payment_details payment_method setup_future_usage",
};

/// The order to confirm. A new one is stored in the same write as its attempt.
pub(super) enum Target {
    New(Box<NewOrder>),
    Stored(Box<Stored<Order>>),
}

pub(super) struct Confirm;

impl Operation for Confirm {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&NAMES)?;
        check_capture_method(params)?;
        let expand = Expand::read(params, Shape::Object(Kind::Intent))?;
        let order = Id::in_path(run.request).order(run.gateway, run.key, Kind::Intent).await?;
        if Kind::Session.exists_in(&order) || !(run.is_retry || can_be_confirmed(run, &order)) {
            return Err(unexpected_state(run, &order, "confirm"));
        }
        let merchant = run.gateway.merchants().get(run.key.merchant()).await?;
        let details = OrderDetails::of(&order)?;
        let allowed = wallets::narrow(details.wallets, params)?;
        let earlier = method::latest_choice(params, &order)?.unwrap_or(details.method);
        let choice = method::choice(params, &allowed, earlier)?;
        let confirmation = Confirmation::read(params, &merchant, &allowed, &choice)?;
        let order = start(run, &merchant, confirmation, Target::Stored(Box::new(order))).await?;
        OrderView::new(run.key.site(), &order)?.object(Kind::Intent, &expand)
    }
}

fn can_be_confirmed(run: &Run<'_>, order: &Order) -> bool {
    order.is_payable(run.gateway.world().now()) && !order.is_charging_a_barcode()
}

/// Carries out a confirmation, or finishes what an earlier run of the same request began.
pub(super) async fn start(
    run: &Run<'_>,
    merchant: &Merchant,
    mut confirmation: Confirmation,
    target: Target,
) -> Result<Stored<Order>, ApiError> {
    let mut stored_id = None;
    if let Target::Stored(order) = &target {
        match own_attempt(run, order)? {
            // The channel has not confirmed the trade, so it is ordered again. A login code works
            // only once, so the payer's id is taken from the stored scene.
            Some(attempt) if is_unopened(attempt) && can_be_confirmed(run, order) => {
                confirmation.step = Step::Open(attempt.trade.scene.clone());
            }
            Some(attempt) => return outcome(run, order, attempt).map(|()| Stored::clone(order)),
            None if run.is_retry
                && (order.is_paid() || ConfirmDetails::of(order)?.request == run.token) =>
            {
                return Ok(Stored::clone(order));
            }
            None if !can_be_confirmed(run, order) => {
                return Err(unexpected_state(run, order, "confirm"));
            }
            None => {}
        }
        stored_id = Some(order.id.clone());
    }
    match (Box::pin(take_step(run, merchant, confirmation, target)).await?, stored_id) {
        // The order was paid or closed while this request was under way.
        (Err(Error::Denied(Denial::AlreadyPaid | Denial::NotPayable)), Some(id)) => {
            Err(unexpected_state(run, &*run.orders.get(&id).await?, "confirm"))
        }
        (started, _) => Ok(started?),
    }
}

/// The core's error is returned inside `Ok`, so that [`start`] can add the order's state to it.
async fn take_step(
    run: &Run<'_>,
    merchant: &Merchant,
    confirmation: Confirmation,
    target: Target,
) -> Result<Result<Stored<Order>, Error>, ApiError> {
    let (orders, channel) = (run.orders, confirmation.wallet.channel());
    let details = Details::new(&ConfirmDetails {
        request: run.token.to_owned(),
        client: Some(confirmation.client),
        return_url: confirmation.return_url.clone(),
    });
    let mut attempt = NewAttempt { details, ..NewAttempt::new(channel, Scene::Barcode) };
    attempt.context.payer_app.clone_from(&confirmation.app_id);
    if let Target::Stored(order) = &target {
        let description = OrderDetails::of(order)?.description;
        attempt.subject = Some(description.unwrap_or_else(|| merchant.settings.name.clone()));
    }
    match &confirmation.step {
        Step::Invite => {
            return Ok(match target {
                Target::New(new) => orders.place_and_invite(&new, channel, &attempt.details).await,
                Target::Stored(order) => orders.invite(*order, channel, &attempt.details).await,
            });
        }
        Step::Open(scene) => attempt.scene = scene.clone(),
        Step::LogIn(code) => {
            attempt.scene =
                Scene::InWallet { payer_id: payer_id(merchant, &confirmation, code).await? };
        }
        Step::Charge(barcode) => {
            (attempt.barcode, attempt.lifetime) = (Some(barcode.clone()), BARCODE_LIFETIME);
            // A cashier acts on a decline, so a payment that comes after one goes back.
            (attempt.exclusive, attempt.is_polled_by_job) = (true, true);
        }
    }
    let opened = |Started { order, number, launch }| match launch {
        Err(unknown @ ChannelError::Unknown(_)) if !order.is_paid() => Err(unknown.into()),
        _ => Ok((order, number)),
    };
    let started = match (target, attempt.barcode.is_some()) {
        (Target::New(new), true) => orders.place_and_begin_charge(&new, &attempt).await,
        (Target::Stored(order), true) => orders.begin_charge(*order, &attempt).await,
        (Target::New(new), false) => orders.place_and_pay(&new, &attempt).await.and_then(opened),
        (Target::Stored(order), false) => orders.pay(*order, &attempt).await.and_then(opened),
    };
    if let Ok((order, number)) = &started
        && let Some(attempt) = order.attempt(number)
    {
        outcome(run, order, attempt)?;
    }
    Ok(started.map(|(order, _)| order))
}

/// An attempt that has ended unpaid is a decline.
fn outcome(run: &Run<'_>, order: &Order, attempt: &Attempt) -> Result<(), ApiError> {
    let has_failed = !attempt.is_live() && order.progress() != Progress::Paid;
    if has_failed { Err(with_intent(payment_error(attempt), run, order)) } else { Ok(()) }
}

fn own_attempt<'a>(run: &Run<'_>, order: &'a Order) -> Result<Option<&'a Attempt>, ApiError> {
    for attempt in order.attempts.iter().rev() {
        if attempt.details.decode::<ConfirmDetails>()?.request == run.token {
            return Ok(Some(attempt));
        }
    }
    Ok(None)
}

fn is_unopened(attempt: &Attempt) -> bool {
    attempt.state == AttemptState::Open
        && attempt.launch.is_none()
        && attempt.trade.scene != Scene::Barcode
}

async fn payer_id(
    merchant: &Merchant,
    confirmation: &Confirmation,
    code: &Secret,
) -> Result<String, ApiError> {
    let (wallet, app_id) =
        (confirmation.wallet, confirmation.app_id.as_deref().unwrap_or_default());
    let identified = merchant.identify_payer(wallet.channel(), app_id, code.expose()).await;
    identified.map_err(|error| match error {
        Error::Channel(ChannelError::Refused(refusal)) => ApiError::invalid(
            &format!("payment_method_options[{}][code]", wallet.name()),
            format!("was refused: {} {}", refusal.code, refusal.message),
        ),
        error => error.into(),
    })
}
