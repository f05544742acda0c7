//! The apps that an order or a payout names, and its payer's or payee's id in them.

use super::failure::Failure;
use crate::books::accounts::Account;
use crate::books::{Scene, Seller, open_ids};
use crate::wire::fields::{Fields, Invalid, Max};

const MAX_APP_ID: Max = Max::Bytes(32);
const MAX_OPENID: Max = Max::Bytes(128);

/// An order's `appid` or `sp_appid`, its `sub_appid`, and the payer under one of them.
#[derive(Default)]
pub(super) struct Apps {
    pub(super) app_id: String,
    pub(super) payer: Option<String>,
    pub(super) sub_app_id: Option<String>,
    pub(super) sub_payer: Option<String>,
}

pub(super) fn read(fields: &Fields, seller: &Seller, scene: Scene) -> Result<Apps, Failure> {
    let apps = match seller.provider {
        None => read_direct(fields, scene),
        Some(_) => read_partner(fields, scene),
    }?;
    if scene != Scene::InWallet && fields.get("payer").is_some() {
        return Err(fields.invalid("payer", "is a field of JSAPI orders only").into());
    }
    let mismatch = |message| Failure::bad_request("APPID_MCHID_NOT_MATCH", message);
    let (caller, merchant) = (seller.caller(), &seller.merchant);
    if !serves(caller, &apps.app_id, scene) {
        return Err(mismatch("appid和mch_id不匹配"));
    }
    apps.payer.as_ref().map_or(Ok(()), |openid| check_openid(caller, &apps.app_id, openid))?;
    if let Some(app_id) = &apps.sub_app_id {
        if !serves(merchant, app_id, scene) {
            return Err(mismatch("sub_mch_id与sub_appid不匹配"));
        }
        if apps.sub_payer.as_ref().is_some_and(|openid| !is_own(merchant, app_id, openid)) {
            return Err(Failure::bad_request("PARAM_ERROR", "sub_appid和sub_openid不匹配"));
        }
    }
    Ok(apps)
}

fn read_direct(fields: &Fields, scene: Scene) -> Result<Apps, Invalid> {
    let app_id = fields.text("appid", MAX_APP_ID)?.to_owned();
    let payer = match scene {
        Scene::InWallet => Some(fields.object("payer")?.text("openid", MAX_OPENID)?.to_owned()),
        _ => None,
    };
    Ok(Apps { app_id, payer, ..Apps::default() })
}

fn read_partner(fields: &Fields, scene: Scene) -> Result<Apps, Invalid> {
    let payer = fields.object("payer")?;
    payer.allow_only(&["sp_openid", "sub_openid"])?;
    let apps = Apps {
        app_id: fields.text("sp_appid", MAX_APP_ID)?.to_owned(),
        payer: payer.optional_string("sp_openid", MAX_OPENID)?,
        sub_app_id: fields.optional_string("sub_appid", MAX_APP_ID)?,
        sub_payer: payer.optional_string("sub_openid", MAX_OPENID)?,
    };
    if fields.is_blank("sub_appid") {
        Err(fields.invalid("sub_appid", "must be left out rather than empty"))
    } else if scene == Scene::InWallet && apps.payer.is_some() == apps.sub_payer.is_some() {
        Err(fields.invalid("payer", "must have either sp_openid or sub_openid"))
    } else if apps.sub_payer.is_some() && apps.sub_app_id.is_none() {
        Err(fields.invalid("sub_appid", "is required with sub_openid"))
    } else {
        Ok(apps)
    }
}

/// A mini program and a mobile app each serve one scene.
fn serves(account: &Account, app_id: &str, scene: Scene) -> bool {
    app_id == account.wechat_app_id
        || match scene {
            Scene::InWallet => app_id == account.wechat_mini_program_id,
            Scene::App => app_id == account.wechat_mobile_app_id,
            _ => false,
        }
}

/// An openid serves only its own app. The main app also takes a made-up openid, so that a test
/// needs no login.
fn is_own(account: &Account, app_id: &str, openid: &str) -> bool {
    open_ids::belongs_to(openid, app_id)
        || (app_id == account.wechat_app_id && !open_ids::is_issued(openid))
}

pub(super) fn check_openid(account: &Account, app_id: &str, openid: &str) -> Result<(), Failure> {
    if is_own(account, app_id, openid) {
        Ok(())
    } else {
        Err(Failure::bad_request("PARAM_ERROR", "appid和openid不匹配"))
    }
}
