//! Getting a terminal's key without Shouqianba's store API.

use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::model::ChannelError;
use feiqian_shared::payments::tills::{Adoption, KeySource, SiteDescription};
use feiqian_shared::secret::Secret;
use feiqian_shared::{Error, Gateway};
use http::StatusCode;

use super::error::OpsError;
use super::{BOOLEANS, OpsResult, Writer, stores};
use crate::web::{Fields, InputError, Json, Request};

const MAX_NUMBER_CHARS: usize = 64;
const MAX_TEXT_CHARS: usize = 128;

/// `POST /ops/terminals/activate`: exchanges an activation code for the terminal's key.
pub(crate) async fn activate(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    register(gateway, &operator, &request.fields()?, read_activation).await
}

/// `POST /ops/terminals/import`: takes over the key of a terminal that is active already.
pub(crate) async fn import(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    register(gateway, &operator, &request.fields()?, read_import).await
}

async fn register(
    gateway: &Gateway,
    operator: &Writer,
    fields: &Fields,
    read_origin: fn(&Fields) -> Result<KeySource, InputError>,
) -> OpsResult {
    let number = fields.required("terminal")?.identifier(MAX_NUMBER_CHARS)?;
    let store = fields.required("store")?.identifier(MAX_NUMBER_CHARS)?;
    let name = fields.optional_text("name", MAX_TEXT_CHARS)?;
    let replaces = fields.optional("replace", |field| field.one_of(BOOLEANS))?.unwrap_or(false);
    let origin = read_origin(fields)?;

    let (kind, subject) = match &origin {
        KeySource::Import { terminal_sn, .. } => {
            (ActionKind::ImportTerminal, format!("{store}/{number} {terminal_sn}"))
        }
        KeySource::Activation { .. } => (ActionKind::ActivateTerminal, format!("{store}/{number}")),
    };
    let profile = name.map(|name| ("name".to_owned(), name.into())).into_iter().collect();
    let adoption =
        Adoption { terminal: SiteDescription { number, profile }, store, origin, replaces };
    let tills = gateway.tills(&operator.merchant);
    match gateway.action(operator, kind, &subject).take(tills.adopt(&adoption)).await {
        // A mistyped code or key is the caller's error, and must not raise the alarm for 5xx.
        Err(error @ Error::Channel(ChannelError::Refused(_))) => {
            Err(OpsError::new(StatusCode::CONFLICT, "refused", &error.to_string()))
        }
        terminal => Ok(Json(stores::terminal(&terminal?))),
    }
}

fn read_activation(fields: &Fields) -> Result<KeySource, InputError> {
    Ok(KeySource::Activation {
        code: Secret::new(token(fields, "code")?),
        device_id: fields.optional("device_id", |field| field.identifier(MAX_TEXT_CHARS))?,
    })
}

fn read_import(fields: &Fields) -> Result<KeySource, InputError> {
    Ok(KeySource::Import {
        terminal_sn: token(fields, "terminal_sn")?,
        key: Secret::new(token(fields, "terminal_key")?),
        device_id: fields.required("device_id")?.identifier(MAX_TEXT_CHARS)?,
    })
}

/// A code, number or key that Shouqianba issued. It may have been pasted with spaces around it.
fn token(fields: &Fields, name: &str) -> Result<String, InputError> {
    fields.required(name)?.parse("be 1 to 64 ASCII characters without spaces", |text| {
        let text = text.trim();
        let fits = (1..=MAX_NUMBER_CHARS).contains(&text.len());
        (fits && text.bytes().all(|byte| byte.is_ascii_graphic())).then(|| text.to_owned())
    })
}
