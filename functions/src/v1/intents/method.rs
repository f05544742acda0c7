//! Reading how the payer is to pay: the wallet, its client, and what that client needs.

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{AppKind, Order, Scene};
use feiqian_shared::secret::Secret;

use crate::v1::details::{ConfirmDetails, MethodChoice, WalletOptions};
use crate::v1::error::ApiError;
use crate::v1::params::{Names, Params, digits};
use crate::v1::wallets::{self, Client, Wallet};

const OPTIONS: &str = "payment_method_options";
const METHOD_DATA: Names = Names {
    read: "type",
    ignored: "alipay allow_redisplay billing_details metadata radar_options wechat_pay",
    unsupported: "",
};

/// A checked request to start paying.
pub(super) struct Confirmation {
    pub(super) wallet: Wallet,
    pub(super) client: Client,
    pub(super) app_id: Option<String>,
    pub(super) return_url: Option<String>,
    pub(super) step: Step,
}

pub(super) enum Step {
    /// The payer is sent to our page, which opens the trade.
    Invite,
    Open(Scene),
    /// The payer's id must first be fetched with this login code.
    LogIn(Secret),
    Charge(Secret),
}

/// Adds the request's choices to `earlier` ones.
pub(super) fn choice(
    params: &Params<'_>,
    allowed: &[Wallet],
    earlier: MethodChoice,
) -> Result<MethodChoice, ApiError> {
    let data = params.object("payment_method_data")?;
    let named = data.one_of("type", &Vec::from_iter(allowed.iter().map(|it| (it.name(), *it))))?;
    data.check(&METHOD_DATA)?;
    let mut choice = MethodChoice { wallet: named.or(earlier.wallet), ..earlier };
    for wallet in Wallet::ALL {
        let given = read_options(&options_of(params, wallet)?, wallet)?;
        if given != WalletOptions::default() {
            // What was said for one client does not hold for another.
            let old = choice
                .options
                .remove(&wallet)
                .filter(|old| given.client.is_none() || given.client == old.client);
            let old = old.unwrap_or_default();
            let (client, app_id) = (given.client.or(old.client), given.app_id.or(old.app_id));
            choice.options.insert(
                wallet,
                WalletOptions { client, app_id, payer_id: given.payer_id.or(old.payer_id) },
            );
        }
    }
    Ok(choice)
}

/// The choices of the order's latest confirmation, if the request makes none of its own.
pub(super) fn latest_choice(
    params: &Params<'_>,
    order: &Order,
) -> Result<Option<MethodChoice>, ApiError> {
    if params.has("payment_method_data") || params.has(OPTIONS) {
        return Ok(None);
    }
    let trade = order.current_attempt().map(|attempt| &attempt.trade);
    let channel = order.invitation.as_ref().map(|it| it.channel).or(trade.map(|it| it.channel));
    let options = WalletOptions {
        client: ConfirmDetails::of(order)?.client,
        app_id: trade.and_then(|trade| trade.context.payer_app.clone()),
        payer_id: match trade.map(|trade| &trade.scene) {
            Some(Scene::InWallet { payer_id }) => Some(payer_id.clone()),
            _ => None,
        },
    };
    let choice =
        |wallet| MethodChoice { wallet: Some(wallet), options: [(wallet, options)].into() };
    Ok(channel.and_then(Wallet::at).map(choice))
}

pub(super) fn has_login_code(params: &Params<'_>) -> bool {
    Wallet::ALL.into_iter().any(|wallet| options_of(params, wallet).is_ok_and(|it| it.has("code")))
}

/// These are used at once and never stored, so they need `confirm`.
pub(super) fn refuse_confirmation_parameters(params: &Params<'_>) -> Result<(), ApiError> {
    let mut places = vec![(params.clone(), "return_url")];
    for wallet in Wallet::ALL {
        let options = options_of(params, wallet)?;
        places.extend([(options.clone(), "code"), (options, "barcode")]);
    }
    match places.iter().find(|(params, name)| params.has(name)) {
        Some((params, name)) => Err(params.invalid(name, "can be given only with confirm=true")),
        None => Ok(()),
    }
}

impl Confirmation {
    pub(super) fn read(
        params: &Params<'_>,
        merchant: &Merchant,
        allowed: &[Wallet],
        choice: &MethodChoice,
    ) -> Result<Confirmation, ApiError> {
        let wallet = chosen_wallet(allowed, choice).filter(|wallet| wallet.is_offered_by(merchant));
        let wallet = wallet.ok_or_else(|| {
            let problem =
                format!("must name a wallet that the merchant takes: {}", wallets::names(allowed));
            ApiError::invalid("payment_method_data[type]", problem).with_code("parameter_missing")
        })?;
        let given = options_of(params, wallet)?;
        let options = choice.options.get(&wallet).cloned().unwrap_or_default();
        let client = options.client.unwrap_or(Client::Web);
        let app_kind = match client {
            Client::Android | Client::Ios => Some(AppKind::MobileApp),
            Client::Jsapi => Some(AppKind::ServiceAccount),
            Client::MiniProgram => Some(AppKind::MiniProgram),
            _ => None,
        };
        let app_id = app_kind.map(|kind| {
            app_id(
                &given,
                merchant.settings.payer_apps(wallet.channel(), kind),
                options.app_id.clone(),
            )
        });
        Ok(Confirmation {
            wallet,
            client,
            app_id: app_id.transpose()?,
            return_url: params.url("return_url")?,
            step: step(&given, (wallet, client), options.payer_id)?,
        })
    }
}

/// The wallet that is named, or else the only one that is allowed or has options.
fn chosen_wallet(allowed: &[Wallet], choice: &MethodChoice) -> Option<Wallet> {
    let only = |wallets: &[Wallet]| wallets.first().copied().filter(|_| wallets.len() == 1);
    let with_options =
        Vec::from_iter(choice.options.keys().copied().filter(|it| allowed.contains(it)));
    choice.wallet.or(only(allowed)).or(only(&with_options)).filter(|it| allowed.contains(it))
}

fn step(
    given: &Params<'_>,
    (wallet, client): (Wallet, Client),
    payer_id: Option<String>,
) -> Result<Step, ApiError> {
    let code = given.text("code", 512)?.map(Secret::new);
    let barcode = given.parsed("barcode", "be the 16 to 24 digits of a payment code", |text| {
        digits(text).filter(|_| (16..=24).contains(&text.len())).map(|_| Secret::new(text))
    })?;
    let needs_payer = matches!(client, Client::Jsapi | Client::MiniProgram);
    for (name, is_misplaced) in [
        ("code", code.is_some() && !needs_payer),
        ("barcode", barcode.is_some() && client != Client::Barcode),
    ] {
        if is_misplaced {
            return Err(given.invalid(name, "does not go with this client"));
        }
    }
    Ok(match (wallet, client) {
        (Wallet::WechatPay, Client::Web) | (_, Client::Qr) => Step::Open(Scene::Qr),
        (_, Client::Web | Client::MobileWeb) => Step::Invite,
        (_, Client::Android | Client::Ios | Client::App) => Step::Open(Scene::App),
        (_, Client::Barcode) => Step::Charge(given.require("barcode", barcode)?),
        (_, Client::Jsapi | Client::MiniProgram) => match (code, payer_id) {
            (Some(code), _) => Step::LogIn(code),
            (None, Some(payer_id)) => Step::Open(Scene::InWallet { payer_id }),
            (None, None) => {
                let name = if wallet == Wallet::WechatPay { "openid" } else { "buyer_open_id" };
                return Err(given
                    .invalid(name, "or code is required")
                    .with_code("parameter_missing"));
            }
        },
    })
}

fn app_id(
    given: &Params<'_>,
    apps: Vec<String>,
    named: Option<String>,
) -> Result<String, ApiError> {
    let problem = match (named, apps.as_slice()) {
        (Some(named), _) if apps.contains(&named) => return Ok(named),
        (None, [only]) => return Ok(only.clone()),
        (_, []) => "needs an app of this client's kind in the merchants file".into(),
        _ => format!("must be one of the merchant's apps for this client: {}", apps.join(", ")),
    };
    Err(given.invalid("app_id", problem))
}

/// Options for other types of method, such as `card`, are ignored.
fn options_of<'a>(params: &Params<'a>, wallet: Wallet) -> Result<Params<'a>, ApiError> {
    params.object(OPTIONS)?.object(wallet.name())
}

fn read_options(given: &Params<'_>, wallet: Wallet) -> Result<WalletOptions, ApiError> {
    let read = match wallet {
        Wallet::WechatPay => "app_id barcode client code openid",
        Wallet::Alipay => "app_id barcode buyer_id buyer_open_id client code",
    };
    given.check(&Names { unsupported: "setup_future_usage", ..Names::only(read) })?;
    let user_id = given.parsed("buyer_id", "be 16 digits that start with 2088", |text| {
        digits(text)
            .filter(|_| text.len() == 16 && text.starts_with("2088"))
            .map(|_| text.to_owned())
    })?;
    let mut payer_ids = [given.text("openid", 128)?, given.text("buyer_open_id", 128)?, user_id]
        .into_iter()
        .flatten();
    let payer_id = payer_ids.next();
    if payer_ids.next().is_some() {
        return Err(given.invalid("buyer_id", "cannot go with buyer_open_id"));
    }
    Ok(WalletOptions {
        client: given.one_of("client", wallet.clients())?,
        app_id: given.text("app_id", 32)?,
        payer_id,
    })
}
