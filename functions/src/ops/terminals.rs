//! `POST /ops/terminals/activate` and `/import`: a terminal's key, without Shouqianba's store API.

use feiqian_shared::Error;
use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::model::ChannelError;
use feiqian_shared::payments::tills::{Adoption, KeySource, SiteDescription};
use feiqian_shared::secret::Secret;
use http::StatusCode;

use super::error::OpsError;
use super::{Answer, BOOLEANS, last_segment, stores, writer};
use crate::web::{Fields, InputError, Json, Request};

const MAX_NUMBER_CHARS: usize = 64;
const MAX_TEXT_CHARS: usize = 128;

pub(crate) async fn terminals(gateway: &Gateway, request: &Request) -> Answer {
    let (operator, fields) = (writer(gateway, request).await?, request.fields()?);
    let number = fields.required("terminal")?.identifier(MAX_NUMBER_CHARS)?;
    let store = fields.required("store")?.identifier(MAX_NUMBER_CHARS)?;
    let name = fields.optional_text("name", MAX_TEXT_CHARS)?;
    let replaces = fields.optional("replace", |field| field.one_of(BOOLEANS))?.unwrap_or(false);
    let (kind, origin) = match last_segment(request) {
        "import" => (ActionKind::ImportTerminal, import(&fields)?),
        _ => (ActionKind::ActivateTerminal, activation(&fields)?),
    };

    let subject = match &origin {
        KeySource::Import { terminal_sn, .. } => format!("{store}/{number} {terminal_sn}"),
        KeySource::Activation { .. } => format!("{store}/{number}"),
    };
    let profile = name.map(|name| ("name".to_owned(), name.into())).into_iter().collect();
    let adoption =
        Adoption { terminal: SiteDescription { number, profile }, store, origin, replaces };
    let tills = gateway.tills(&operator.merchant);
    match gateway.action(&operator, kind, &subject).take(tills.adopt(&adoption)).await {
        // A mistyped code or key is the caller's to mend, and must not raise the alarm for 5xx.
        Err(error @ Error::Channel(ChannelError::Refused(_))) => {
            Err(OpsError::new(StatusCode::CONFLICT, "refused", &error.to_string()))
        }
        terminal => Ok(Json(stores::terminal(&terminal?))),
    }
}

fn activation(fields: &Fields) -> Result<KeySource, InputError> {
    Ok(KeySource::Activation {
        code: Secret::new(token(fields, "code")?),
        device_id: fields.optional("device_id", |field| field.identifier(MAX_TEXT_CHARS))?,
    })
}

fn import(fields: &Fields) -> Result<KeySource, InputError> {
    Ok(KeySource::Import {
        terminal_sn: token(fields, "terminal_sn")?,
        key: Secret::new(token(fields, "terminal_key")?),
        device_id: fields.required("device_id")?.identifier(MAX_TEXT_CHARS)?,
    })
}

/// Something that Shouqianba issued. It may have been pasted with spaces around it.
fn token(fields: &Fields, name: &str) -> Result<String, InputError> {
    fields.required(name)?.parse("be 1 to 64 ASCII characters without spaces", |text| {
        let text = text.trim();
        let fits = (1..=MAX_NUMBER_CHARS).contains(&text.len());
        (fits && text.bytes().all(|byte| byte.is_ascii_graphic())).then(|| text.to_owned())
    })
}
