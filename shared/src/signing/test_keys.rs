//! RSA keys and certificates for tests, made once a run.

use std::sync::LazyLock;

use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, IsCa, Issuer, KeyPair,
};

use super::rsa::PrivateKey;

pub(crate) static MERCHANT: LazyLock<TestKey> = LazyLock::new(TestKey::generate);
pub(crate) static CHANNEL: LazyLock<TestKey> = LazyLock::new(TestKey::generate);
/// The channel's key after a rotation.
pub(crate) static NEXT: LazyLock<TestKey> = LazyLock::new(TestKey::generate);
pub(crate) static AUTHORITY: LazyLock<TestKey> = LazyLock::new(TestKey::generate);

pub(crate) struct TestKey {
    pub(crate) pair: KeyPair,
    pub(crate) private: PrivateKey,
}

impl TestKey {
    fn generate() -> TestKey {
        let pair = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        TestKey { private: PrivateKey::parse(&pair.serialize_pem()).unwrap(), pair }
    }

    /// This key's certificate, issued by [`AUTHORITY`].
    pub(crate) fn certificate(&self, serial: u64) -> String {
        self.certificate_from(&AUTHORITY, &params(serial))
    }

    pub(crate) fn certificate_from(&self, issuer: &TestKey, subject: &CertificateParams) -> String {
        subject.signed_by(&self.pair, &Issuer::new(params(0), &issuer.pair)).unwrap().pem()
    }
}

/// Under the name `CN=Test`.
pub(crate) fn params(serial: u64) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.serial_number = Some(serial.into());
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, "Test");
    params
}

pub(crate) fn authority_params(serial: u64) -> CertificateParams {
    let mut params = params(serial);
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params
}

pub(crate) fn expiring_params(serial: u64, year: i32, month: u8, day: u8) -> CertificateParams {
    let mut params = params(serial);
    params.not_after = rcgen::date_time_ymd(year, month, day);
    params
}
