//! What a barcode payment and a pre-order have in common: their fields, and their channel.

use feiqian_shared::Error;
use feiqian_shared::merchants::PosRoute;
use feiqian_shared::model::{ChannelId, Denial, Details, NewAttempt, NewOrder, Scene, Till};
use feiqian_shared::tills::Site;

use super::reply::Data;
use super::view::{self, Note};
use super::{Answer, Call, Code, input, reference};
use crate::web::{Fields, InputError};

pub(super) const ALIPAY: &str = "1";
pub(super) const WECHAT: &str = "3";
/// Every wallet that Shouqianba has a code for.
const PAYWAYS: [&str; 12] = [ALIPAY, "2", WECHAT, "4", "5", "6", "7", "8", "15", "16", "17", "18"];

const MAX_NUMBER_BYTES: usize = 32;

pub(super) struct Sale {
    pub(super) order: NewOrder,
    /// As the till named it.
    pub(super) payway: Option<String>,
    operator: String,
    reflect: Option<String>,
    extras: Data,
}

impl Sale {
    pub(super) fn read(fields: &Fields) -> Result<Sale, InputError> {
        let field = fields.required("client_sn")?;
        if field.scalar()?.len() > MAX_NUMBER_BYTES {
            return Err(field.invalid(format!("must be at most {MAX_NUMBER_BYTES} bytes")));
        }
        let number = field.identifier(MAX_NUMBER_BYTES)?;
        let amount = input::amount(fields, "total_amount")?;
        let subject = fields.required("subject")?.text(64)?;
        let payway = fields.optional("payway", |field| match field.scalar()? {
            "0" => Ok(None),
            _ => field.one_of(&PAYWAYS.map(|code| (code, Some(code.to_owned())))),
        });
        let mut extras = input::texts(fields, &[("description", 256), ("device_id", 32)])?;
        extras.extend(position(fields)?);
        extras.extend(input::object(fields, "extended", check_extended)?);
        Ok(Sale {
            order: NewOrder::new(reference(number), subject, amount),
            payway: payway?.flatten(),
            operator: fields.required("operator")?.text(32)?,
            reflect: fields.optional_text("reflect", 64)?,
            extras,
        })
    }

    /// An attempt in the wallet `payway`, which is `None` for a barcode of no wallet that we know.
    pub(super) fn attempt(
        &self,
        (channel, scene): (ChannelId, Scene),
        terminal: &Site,
        payway: Option<&str>,
    ) -> NewAttempt {
        let mut attempt = NewAttempt::new(channel, scene);
        attempt.exclusive = true;
        attempt.subject = Some(self.order.subject.clone());
        attempt.context.till = Some(Till {
            terminal: terminal.number.clone(),
            operator: self.operator.clone(),
            payway: self.payway.clone(),
            extras: self.extras.clone(),
        });
        attempt.details = Details::new(&Note {
            store: terminal.store.clone().unwrap_or_default(),
            payway: payway.map(str::to_owned),
            reflect: self.reflect.clone(),
        });
        attempt
    }

    /// Words an error. Where the order itself is in the way, the till is shown it.
    pub(super) async fn refusal(&self, call: &Call<'_>, error: Error) -> Answer {
        if !matches!(
            error,
            Error::Denied(Denial::AlreadyPaid | Denial::NumberReused | Denial::Busy)
        ) {
            return error.into();
        }
        match call.orders().find(&self.order.reference).await {
            Ok(order) if order.is_paid() => {
                Answer::fail(Code::ALREADY_PAID).showing(view::order(&order))
            }
            Ok(_) => error.into(),
            Err(error) => error.into(),
        }
    }
}

/// The merchant's channel that takes the wallet `payway` on its route.
pub(super) fn channel(call: &Call<'_>, payway: Option<&str>) -> Option<ChannelId> {
    call.merchant.settings.channels().find(|&channel| match (call.settings.route, payway) {
        (PosRoute::Shouqianba, _) => channel == ChannelId::Shouqianba,
        (PosRoute::Direct, Some(ALIPAY | "2")) => channel == ChannelId::Alipay,
        (PosRoute::Direct, Some(WECHAT)) => channel == ChannelId::Wechat,
        (PosRoute::Direct, Some(_)) => false,
        // Either wallet declines a barcode that is not its own, just as Shouqianba would.
        (PosRoute::Direct, None) => channel != ChannelId::Shouqianba,
    })
}

fn position(fields: &Fields) -> Result<Data, InputError> {
    let pair = [("longitude", "latitude", 180.0), ("latitude", "longitude", 90.0)];
    for (name, partner, most) in pair {
        let Ok(field) = fields.required(name) else { continue };
        field.parse(&format!("be a number from -{most} to {most}"), |text| {
            text.parse::<f64>().ok().filter(|degrees| degrees.abs() <= most)
        })?;
        if fields.required(partner).is_err() {
            return Err(InputError::invalid(partner, format!("is required with {name}")));
        }
    }
    input::texts(fields, &[("longitude", 16), ("latitude", 16)])
}

fn check_extended(extended: &Data) -> Result<(), &'static str> {
    let bytes =
        |value: &serde_json::Value| value.as_str().map_or(value.to_string().len(), str::len);
    if extended.len() > 24 {
        Err("have at most 24 fields")
    } else if extended.keys().any(|key| key.len() > 64) {
        Err("have keys of at most 64 bytes")
    } else if extended.values().any(|value| bytes(value) > 256) {
        Err("have values of at most 256 bytes")
    } else {
        Ok(())
    }
}
