//! Makes the RSA keys and certificates that all merchants of a sandbox share.

use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, PKCS_ECDSA_P256_SHA256, PKCS_RSA_SHA256, SerialNumber, date_time_ymd,
};
use serde::{Deserialize, Serialize};

use super::digests::{md5_hex, sha256_hex};
use crate::error::Error;

/// How many certificates a channel rotates through before it starts again with the first.
const GENERATIONS: u8 = 8;
/// The certificates' first and last years, far apart so that any time a test sets is covered.
pub(crate) const VALID_YEARS: (i32, i32) = (2000, 2099);

const ROOT_NAME: &str = "Sandbox Root R1";
const ORGANIZATION: &str = "Feiqian Sandbox";
const UNIT: &str = "Certification Authority";

/// A sandbox's keys and certificates, which protect nothing real. Generating them is slow, so
/// generate them once and store them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Keys {
    pub(crate) merchant: RsaKey,
    pub(crate) merchant_certificate: Certificate,
    /// Signs in public-key mode, and issues the certificates.
    pub(crate) channel: RsaKey,
    /// Successive certificates alternate between this key and `channel`, so that a client which
    /// verifies with the wrong certificate fails.
    pub(crate) alternate: RsaKey,
    pub(crate) channel_certificates: Vec<Certificate>,
    pub(crate) root_bundle: String,
    pub(crate) root_bundle_sn: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct RsaKey {
    pub(crate) private_pem: String,
    pub(crate) public_pem: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Certificate {
    pub(crate) pem: String,
    pub(crate) wechat_serial: String,
    pub(crate) alipay_sn: String,
    pub(crate) holds_alternate_key: bool,
}

impl Keys {
    pub fn generate() -> Result<Keys, Error> {
        let rsa = || KeyPair::generate_for(&PKCS_RSA_SHA256);
        let (merchant, channel, alternate) = (rsa()?, rsa()?, rsa()?);
        let root = authority(ROOT_NAME, 1);
        let issuer = Issuer::from_params(&root, &channel);
        let issue = |name: &str, number: u8, key: &KeyPair| -> Result<Certificate, Error> {
            Ok(Certificate {
                pem: subject(name, number).signed_by(key, &issuer)?.pem(),
                wechat_serial: format!("{:X}", serial(number)),
                alipay_sn: alipay_sn(ROOT_NAME, number),
                holds_alternate_key: std::ptr::eq(key, &alternate),
            })
        };
        let channel_certificates = (0..GENERATIONS)
            .zip([&alternate, &channel].into_iter().cycle())
            .map(|(generation, key)| issue("Sandbox Channel", 16 + generation, key))
            .collect::<Result<_, _>>()?;

        // Like Alipay's, the bundle has a root that is not RSA, which its SN must leave out.
        let elliptic = KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256)?;
        let second_root = "Sandbox Root R2";
        let roots = [
            root.self_signed(&channel)?.pem(),
            authority("Sandbox Root E1", 2).self_signed(&elliptic)?.pem(),
            authority(second_root, 3).self_signed(&alternate)?.pem(),
        ];
        Ok(Keys {
            merchant: RsaKey::new(&merchant),
            merchant_certificate: issue("Sandbox Merchant", 4, &merchant)?,
            channel: RsaKey::new(&channel),
            alternate: RsaKey::new(&alternate),
            channel_certificates,
            root_bundle: roots.join("\n"),
            root_bundle_sn: format!("{}_{}", alipay_sn(ROOT_NAME, 1), alipay_sn(second_root, 3)),
        })
    }

    /// The secret from which merchants' symmetric keys are derived.
    pub(crate) fn account_secret(&self) -> String {
        sha256_hex(self.channel.private_pem.as_bytes())
    }

    /// The certificate that a channel signs with after `rotations` rotations.
    pub(crate) fn certificate(&self, rotations: usize) -> Certificate {
        let index = rotations % usize::from(GENERATIONS);
        self.channel_certificates.get(index).cloned().unwrap_or_default()
    }
}

impl RsaKey {
    fn new(key: &KeyPair) -> RsaKey {
        RsaKey { private_pem: key.serialize_pem(), public_pem: key.public_key_pem() }
    }
}

/// A certificate's serial number, wider than 64 bits as real ones are.
fn serial(number: u8) -> u128 {
    0x5FE1_0A4D_B0C5_7E57_C0DE_5A4D_B0C5_0000 + u128::from(number)
}

fn alipay_sn(issuer: &str, number: u8) -> String {
    md5_hex(format!("CN={issuer},OU={UNIT},O={ORGANIZATION},C=CN{}", serial(number)).as_bytes())
}

fn subject(name: &str, number: u8) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.not_before = date_time_ymd(VALID_YEARS.0, 1, 1);
    params.not_after = date_time_ymd(VALID_YEARS.1, 1, 1);
    params.serial_number = Some(SerialNumber::from_slice(&serial(number).to_be_bytes()));
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CountryName, "CN");
    params.distinguished_name.push(DnType::OrganizationName, ORGANIZATION);
    params.distinguished_name.push(DnType::OrganizationalUnitName, UNIT);
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

fn authority(name: &str, number: u8) -> CertificateParams {
    let mut params = subject(name, number);
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    params
}
