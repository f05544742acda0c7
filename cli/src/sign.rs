//! `feiqian sign`: a signature and the exact string signed, made by the gateway's own code.

use anyhow::{Context, Result, anyhow};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use clap::{Args, Subcommand};
use feiqian_functions::app_signature::{self, Call, Signed};
use feiqian_functions::keyed_signature;
use feiqian_shared::form;
use feiqian_shared::signing::{hmac_sha256, keyed_string};
use feiqian_shared::world::{Clock, Random, SystemClock, SystemRandom};
use serde_json::json;

use crate::output::print_line;

/// Print a signature and the exact string signed
#[derive(Args)]
pub struct Command {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(Subcommand)]
enum Kind {
    /// X-S, for a request under /api/v1/
    App(AppRequest),
    /// The sign of /web/dopay
    AppWeb(Parameters),
    /// The sign beside payData
    AppPayData(Parameters),
    /// The sign of an app notification or, given param=P, of the browser's return
    AppNotification(Parameters),
    /// The sign of a wallet request or notification
    Wallet(Parameters),
    /// The sign of /payment/toPay.do
    Shop(Parameters),
    /// A shop user's access_token
    ShopToken(UserToken),
}

#[derive(Args)]
struct Key {
    /// The secret to sign with
    #[arg(long, env = "FEIQIAN_SIGN_KEY", hide_env_values = true)]
    key: String,
}

#[derive(Args)]
struct Parameters {
    #[command(flatten)]
    key: Key,
    /// Print only the parameters and their sign, as a query string
    #[arg(long)]
    query: bool,
    /// The parameters, not URL-encoded
    #[arg(value_name = "NAME=VALUE", value_parser = pair, required = true)]
    pairs: Vec<(String, String)>,
}

#[derive(Args)]
struct AppRequest {
    #[command(flatten)]
    key: Key,
    /// X-U
    #[arg(long)]
    app_id: String,
    /// X-T, in epoch seconds [default: now]
    #[arg(long)]
    time: Option<i64>,
    /// X-R [default: random]
    #[arg(long)]
    nonce: Option<String>,
    /// Print only the four headers, as `curl -H @-` reads them
    #[arg(long)]
    headers: bool,
    /// GET or POST
    method: String,
    /// The path and any query, as they are sent
    path: String,
    /// The body, as it is sent
    body: Option<String>,
}

#[derive(Args)]
struct UserToken {
    #[command(flatten)]
    key: Key,
    /// The merchant's id
    #[arg(long)]
    merchant: String,
    /// The user's id
    #[arg(long)]
    user: String,
    /// When it expires, in epoch seconds [default: in 30 days]
    #[arg(long)]
    expires_at: Option<i64>,
    /// Print only the token
    #[arg(long)]
    quiet: bool,
}

const TOKEN_LIFETIME_SECS: i64 = 30 * 86_400;

impl Command {
    pub fn run(self) -> Result<()> {
        Ok(print_line(self.output()?)?)
    }

    fn output(self) -> Result<String> {
        let (given, signed) = match &self.kind {
            Kind::App(request) => return request.output(),
            Kind::ShopToken(token) => return Ok(token.output()),
            Kind::AppWeb(given) => {
                let value_of = |name: &str| given.get(name).context(format!("{name} is required"));
                (given, app_signature::web(value_of, &given.key.key)?)
            }
            Kind::AppPayData(given) => {
                (given, app_signature::pay_data(given.all(), &given.key.key))
            }
            Kind::AppNotification(given) => match given.get("param") {
                Some(param) => (given, app_signature::param(param, &given.key.key)),
                None => (given, app_signature::notification(given.all(), &given.key.key)),
            },
            Kind::Wallet(given) | Kind::Shop(given) => {
                let string = keyed_string(given.all(), &given.key.key);
                (given, Signed { signature: keyed_signature(given.all(), &given.key.key), string })
            }
        };
        let unsigned = given.all().filter(|(name, _)| *name != "sign");
        let query = form::encode(unsigned.chain([("sign", signed.signature.as_str())]));
        Ok(if given.query { query } else { report(&signed, &format!("query:     {query}")) })
    }
}

impl Parameters {
    fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    fn get(&self, wanted: &str) -> Option<&str> {
        self.all().find(|(name, _)| *name == wanted).map(|(_, value)| value)
    }
}

impl AppRequest {
    fn output(&self) -> Result<String> {
        let (path, query) = self.path.split_once('?').unwrap_or((&self.path, ""));
        let time = &self.time.unwrap_or(SystemClock.now().secs()).to_string();
        let nonce = &self.nonce.clone().unwrap_or_else(|| SystemRandom.hex(8));
        let (method, app_id) = (&self.method.to_ascii_uppercase(), &self.app_id);
        let signed = Call { method, path, app_id, time, nonce }
            .sign(query, self.body.as_deref().unwrap_or_default(), &self.key.key)
            .map_err(|problem| anyhow!(problem))?;
        let headers =
            format!("X-U: {app_id}\nX-T: {time}\nX-R: {nonce}\nX-S: {}", signed.signature);
        Ok(if self.headers { headers } else { report(&signed, &format!("\n{headers}")) })
    }
}

impl UserToken {
    fn output(&self) -> String {
        let expires_at = self.expires_at.unwrap_or(SystemClock.now().secs() + TOKEN_LIFETIME_SECS);
        let signed = user_token(&self.merchant, &self.user, expires_at, &self.key.key);
        let token = format!("{}.{}", signed.string, signed.signature);
        if self.quiet {
            return token;
        }
        report(&signed, &format!("token:     {token}"))
    }
}

/// Signs a shop user's JWT, which is the string, a dot and the signature. Written by hand because
/// the command prints the signed string, which a JWT crate keeps to itself.
pub(crate) fn user_token(merchant: &str, user: &str, expires_at_secs: i64, key: &str) -> Signed {
    let header = json!({ "alg": "HS256", "typ": "JWT" });
    let claims = json!({ "iss": merchant, "sub": user, "exp": expires_at_secs });
    let parts = [header, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    let string = parts.join(".");
    Signed { signature: BASE64_URL_SAFE_NO_PAD.encode(hmac_sha256(key, &string)), string }
}

fn report(signed: &Signed, ready_to_use: &str) -> String {
    format!("string:    {}\nsignature: {}\n{ready_to_use}", signed.string, signed.signature)
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("it must be NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}
