//! An Alipay account with its settings checked and its keys read.

use super::{AlipayAccount, AlipayProvider};
use crate::channels::AccountError;
use crate::channels::settings::{base_url, fault, is_made_of, key, require};
use crate::signing::certificate::Certificate;
use crate::signing::md5_hex;
use crate::signing::rsa::{PrivateKey, PublicKey};
use crate::time::Timestamp;

pub(super) const FACE_TO_FACE: &str = "FACE_TO_FACE_PAYMENT";
const HOST: &str = "https://openapi.alipay.com";
const GATEWAY_PATH: &str = "/gateway.do";

pub(super) struct Account {
    pub(super) app_id: String,
    pub(super) seller_id: String,
    pub(super) provider: Option<AlipayProvider>,
    pub(super) private_key: PrivateKey,
    /// Alipay's configured key, in either mode.
    pub(super) alipay_key: PublicKey,
    pub(super) certificates: Option<Certificates>,
    pub(super) qr_product_code: String,
    pub(super) gateway_url: String,
}

/// The further settings of certificate mode.
pub(super) struct Certificates {
    pub(super) app_sn: String,
    pub(super) alipay_sn: String,
    pub(super) root_sn: String,
    pub(super) app_expires_at: Timestamp,
    pub(super) alipay_expires_at: Timestamp,
    pub(super) roots: Vec<Certificate>,
    /// The configured chain, whose authorities may also have issued Alipay's next certificate.
    pub(super) alipay_chain: Vec<Certificate>,
}

impl AlipayAccount {
    /// Finds what can be found without asking Alipay: bad forms, missing parts and mixed-up keys.
    pub fn check(&self) -> Result<(), AccountError> {
        Account::read(self)?;
        self.check_mini_programs()
    }

    /// Checks what a sub-merchant adds to its provider's account, whose keys are not parsed again.
    pub fn check_beside_provider(&self) -> Result<(), AccountError> {
        check_forms(self)?;
        self.check_mini_programs()
    }

    fn check_mini_programs(&self) -> Result<(), AccountError> {
        self.mini_programs.iter().zip(self.as_mini_programs()).try_for_each(
            |(own, (app_id, app))| {
                let has_own_keys = own.private_key.is_some();
                let verdict =
                    if has_own_keys { Account::read(&app).map(drop) } else { check_forms(&app) };
                verdict.map_err(|error| fault("mini_programs", format!("{app_id}: {error}")))
            },
        )
    }
}

impl Account {
    pub(super) fn read(given: &AlipayAccount) -> Result<Account, AccountError> {
        check_forms(given)?;
        let qr_product_code = given.qr_product_code.as_deref().unwrap_or(FACE_TO_FACE);
        require(
            [FACE_TO_FACE, "QR_CODE_OFFLINE"].contains(&qr_product_code),
            "qr_product_code",
            "must be FACE_TO_FACE_PAYMENT or QR_CODE_OFFLINE",
        )?;
        let private_key = key("private_key", PrivateKey::parse(given.private_key.expose()))?;
        let (alipay_key, certificates) = read_mode(given, &private_key.public_key())?;
        let base_url = base_url(given.base_url.as_deref())?;
        let base_url = base_url.as_deref().unwrap_or(HOST);
        // Alipay prints its address with the path.
        let base_url = base_url.strip_suffix(GATEWAY_PATH).unwrap_or(base_url);
        Ok(Account {
            app_id: given.app_id.clone(),
            seller_id: given.seller_id.clone(),
            provider: given.provider.clone(),
            private_key,
            alipay_key,
            certificates,
            qr_product_code: qr_product_code.to_owned(),
            gateway_url: format!("{base_url}{GATEWAY_PATH}"),
        })
    }
}

fn check_forms(given: &AlipayAccount) -> Result<(), AccountError> {
    require(is_made_of(&given.app_id, u8::is_ascii_digit, 32), "app_id", "must be digits")?;
    let is_seller = super::login::is_user_id(&given.seller_id);
    require(is_seller, "seller_id", "must be 16 digits starting with 2088")?;
    let token = given.provider.as_ref().map(|provider| provider.app_auth_token.expose());
    let is_token = token.is_none_or(|token| is_made_of(token, u8::is_ascii_graphic, 128));
    require(is_token, "app_auth_token", "must be the token alone, without spaces")
}

/// The `sn` by which Alipay identifies a certificate.
pub(super) fn sn(certificate: &Certificate) -> String {
    md5_hex(format!("{}{}", certificate.issuer, certificate.serial_decimal))
}

fn read_mode(
    given: &AlipayAccount,
    own: &PublicKey,
) -> Result<(PublicKey, Option<Certificates>), AccountError> {
    const SETTING: &str = "alipay_public_key";
    let certificates = [&given.app_certificate, &given.alipay_certificate, &given.root_certificate];
    match (&given.alipay_public_key, certificates.iter().any(|text| text.is_some())) {
        (Some(text), false) => Ok((read_alipay_key(SETTING, text, own)?, None)),
        (None, true) => read_certificates(given, own).map(|(key, rest)| (key, Some(rest))),
        (Some(_), true) => Err(fault(SETTING, "give either this or the three certificates")),
        (None, false) => Err(fault(SETTING, "is needed, or else the three certificates")),
    }
}

fn read_alipay_key(
    setting: &'static str,
    text: &str,
    own: &PublicKey,
) -> Result<PublicKey, AccountError> {
    let alipay_key = key(setting, PublicKey::parse(text))?;
    require(alipay_key != *own, setting, "this is the app's own public key, not Alipay's")?;
    Ok(alipay_key)
}

fn read_certificates(
    given: &AlipayAccount,
    own: &PublicKey,
) -> Result<(PublicKey, Certificates), AccountError> {
    let needed = |setting| fault(setting, "is needed in certificate mode");
    let app = given.app_certificate.as_ref().ok_or_else(|| needed("app_certificate"))?;
    let chain = given.alipay_certificate.as_ref().ok_or_else(|| needed("alipay_certificate"))?;
    let bundle = given.root_certificate.as_ref().ok_or_else(|| needed("root_certificate"))?;

    let app = key("app_certificate", Certificate::parse(app))?;
    let is_ours = app.public_key().as_ref() == Ok(own);
    require(is_ours, "app_certificate", "does not belong to private_key")?;

    let alipay = key("alipay_certificate", Certificate::parse(chain))?;
    let alipay_sn = sn(&alipay);
    let alipay_key = read_alipay_key("alipay_certificate", chain, own)?;

    let mut roots = Certificate::parse_all(bundle);
    roots.retain(|root| root.is_signed_with_rsa);
    let root_sns: Vec<String> = roots.iter().map(sn).collect();
    let app_sn = sn(&app);
    let is_bundle =
        !roots.is_empty() && !root_sns.contains(&app_sn) && !root_sns.contains(&alipay_sn);
    require(is_bundle, "root_certificate", "must be Alipay's bundle of roots, alipayRootCert.crt")?;

    let (root_sn, alipay_chain) = (root_sns.join("_"), Certificate::parse_all(chain));
    Ok((
        alipay_key,
        Certificates {
            app_sn,
            alipay_sn,
            root_sn,
            app_expires_at: app.expires_at,
            alipay_expires_at: alipay.expires_at,
            roots,
            alipay_chain,
        },
    ))
}
