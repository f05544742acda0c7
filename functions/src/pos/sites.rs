//! Stores and terminals as requests describe them and replies show them.

use feiqian_shared::payments::tills::{Site, SiteDescription, SiteKind};
use feiqian_shared::store::Stored;
use feiqian_shared::world::{Reach, check_url};
use serde_json::json;

use super::reply::{Data, PosReply};
use super::{Call, input};
use crate::web::{Fields, InputError};

const MAX_NUMBER_CHARS: usize = 64;
const MAX_EXTRA_BYTES: usize = 4096;
/// The gateway reports itself as both the vendor and the solicitor.
const VENDOR: &str = "feiqian";

const STORE_TEXTS: &[(&str, usize)] = &[
    ("name", 128),
    ("industry", 64),
    ("longitude", 32),
    ("latitude", 32),
    ("province", 32),
    ("city", 32),
    ("district", 32),
    ("street_address", 255),
    ("contact_name", 32),
    ("contact_phone", 32),
    ("contact_cellphone", 32),
    ("contact_email", 64),
];

const TERMINAL_TEXTS: &[(&str, usize)] = &[
    ("name", 128),
    ("type", 2),
    ("device_fingerprint", 128),
    ("sdk_version", 64),
    ("os_version", 64),
    ("longitude", 32),
    ("latitude", 32),
    ("target", 512),
    ("target_type", 16),
    ("vendor_app_id", 64),
];

/// 2 is not in the API's own table of types, but its examples have it.
const TERMINAL_TYPES: [&str; 7] = ["10", "11", "20", "30", "40", "50", "2"];

pub(super) fn store(fields: &Fields) -> Result<SiteDescription, InputError> {
    describe(fields, STORE_TEXTS)
}

pub(super) fn terminal(fields: &Fields, reach: Reach) -> Result<SiteDescription, InputError> {
    fields.optional("type", |field| field.one_of(&TERMINAL_TYPES.map(|name| (name, ()))))?;
    fields.optional("target", |field| {
        check_url(field.scalar()?, reach).map_err(|problem| {
            field.invalid(problem).in_chinese("必须是可从公网访问的 http 或 https 地址")
        })
    })?;
    describe(fields, TERMINAL_TEXTS)
}

fn describe(fields: &Fields, texts: &[(&str, usize)]) -> Result<SiteDescription, InputError> {
    let number = fields.required("client_sn")?.identifier(MAX_NUMBER_CHARS)?;
    let mut profile = input::texts(fields, texts)?;
    profile.extend(input::object(fields, "extra", |extra| {
        let fits = json!(extra).to_string().len() <= MAX_EXTRA_BYTES;
        fits.then_some(()).ok_or("不能超过 4096 字节")
    })?);
    Ok(SiteDescription { number, profile })
}

pub(super) fn require(fields: &Fields, names: &[&str]) -> Result<(), InputError> {
    names.iter().try_for_each(|name| fields.required(name).map(drop))
}

/// The site whose number is in the field `name`.
pub(super) async fn find(
    call: &Call<'_>,
    kind: SiteKind,
    name: &str,
) -> Result<Stored<Site>, PosReply> {
    let field = call.fields.required(name)?;
    let site = call.tills().get(kind, &field.identifier(MAX_NUMBER_CHARS)?).await?;
    Ok(site.ok_or_else(|| match kind {
        SiteKind::Store => field.invalid("names no store").in_chinese("对应的门店不存在"),
        SiteKind::Terminal => field.invalid("names no terminal").in_chinese("对应的终端不存在"),
    })?)
}

/// Every field that stores and terminals have in common. What was never given is empty.
pub(super) fn view(call: &Call<'_>, site: &Site) -> Data {
    let texts = match site.kind {
        SiteKind::Store => STORE_TEXTS,
        SiteKind::Terminal => TERMINAL_TEXTS,
    };
    let given = texts.iter().map(|&(name, _)| (name, site.text(name).to_owned()));
    let ours = [
        ("id", site.id()),
        ("sn", site.sn()),
        ("client_sn", site.number.clone()),
        ("merchant_sn", call.settings.merchant_sn.clone()),
        ("solicitor_sn", VENDOR.into()),
        ("vendor_sn", VENDOR.into()),
        ("status", "1".into()),
        ("deleted", "false".into()),
        ("ctime", site.created_at.millis().to_string()),
        ("mtime", site.updated_at.millis().to_string()),
        ("version", site.version.to_string()),
    ];
    let mut data: Data = given.chain(ours).map(|(name, text)| (name.into(), text.into())).collect();
    data.insert("extra".into(), site.profile.get("extra").cloned().unwrap_or(json!({})));
    data
}

/// The fields that some replies leave out.
pub(super) const METADATA: &[&str] = &["ctime", "mtime", "deleted", "version", "last_signon_time"];

pub(super) fn success(mut data: Data, left_out: &[&str]) -> PosReply {
    data.retain(|name, _| !left_out.contains(&name.as_str()));
    PosReply::new("SUCCESS").with_data(data)
}
