//! What `feiqian doctor` finds out about the channel accounts.

use chrono::Datelike;
use rcgen::{CertificateParams, KeyPair, SerialNumber, date_time_ymd};
use serde_json::json;

use super::commands::{Shell, check_says};
use crate::harness::System;
use crate::wechat::fail_with;
use crate::wechat::tls::TlsProxy;

const WRONG_KEY: &str = "0123456789abcdef0123456789abcdef";

impl Shell {
    fn set(&self, setting: &str, text: &str) {
        std::fs::write(self.path(setting), text).unwrap();
    }

    fn edit_file(&self, edit: impl FnOnce(String) -> String) {
        let text = std::fs::read_to_string(self.path("merchants.toml")).unwrap();
        self.set("merchants.toml", &edit(text));
    }

    async fn apply_and_run_doctor(&self) -> Result<String, String> {
        self.run(&["apply"]).await.unwrap();
        self.run(&["doctor"]).await
    }
}

#[tokio::test]
async fn doctor_names_what_it_cannot_check_and_what_to_register() {
    let system = System::start().await;
    let report = Shell::new(&system).apply_and_run_doctor().await.unwrap();
    check_says(
        &report,
        &[
            "ok           api_v3_key\n",
            "ok           app_secret\n",
            "ok           certificate: valid until 2099-01-01",
            "not checked  certificate, as the TLS client certificate",
            "not checked  seller_id",
            "not checked  public_key: Shouqianba",
            &format!("{}/web/ ", system.url),
            &format!("{}/payment/ ", system.url),
            "OAuth domain",
            "    127.0.0.1\n",
        ],
    );
    assert!(system.trades().await.is_empty());
}

#[tokio::test]
async fn doctor_names_each_wrong_wechat_setting() {
    let system = System::start().await;
    for (setting, text, subject) in [
        ("api_v3_key", WRONG_KEY, "api_v3_key"),
        ("api_v2_key", WRONG_KEY, "api_v2_key and app_id"),
        ("app_secret", WRONG_KEY, "app_secret"),
        ("public_key_id", "PUB_KEY_ID_0001", "mch_id, serial_no, private_key, public_key_id"),
        ("app_id", "wx0000000000000001", "api_v2_key and app_id"),
    ] {
        let shell = Shell::new(&system);
        shell.set(&format!("wechat.{setting}"), text);
        let report = shell.apply_and_run_doctor().await.unwrap_err();
        check_says(&report, &["FAILED  demo at wechat", &format!("FAILED       {subject}")]);
        assert!(!report.contains(WRONG_KEY), "{report}");
    }
}

#[tokio::test]
async fn a_merchant_without_platform_certificates_is_told_to_set_the_public_key() {
    let system = System::start().await;
    system.control("certificates", json!({ "issued": false })).await.ok();
    let shell = Shell::new(&system);
    check_says(&shell.apply_and_run_doctor().await.unwrap(), &["not checked  api_v3_key"]);
    shell.edit_file(|text| text.replace("wechat.public_key", "#"));
    check_says(
        &shell.apply_and_run_doctor().await.unwrap_err(),
        &["set public_key_id and public_key"],
    );
}

#[tokio::test]
async fn doctor_warns_of_a_certificate_that_will_expire_and_fails_one_that_has() {
    let system = System::start().await;
    let wechat = system.inspect("credentials").await["wechat"].take();
    let key = KeyPair::from_pem(wechat["private_key"].as_str().unwrap()).unwrap();
    let serial = hex::decode(wechat["serial_no"].as_str().unwrap()).unwrap();
    let shell = Shell::new(&system);
    let expire_in = |days: i64| {
        let end = chrono::DateTime::from_timestamp(system.now().secs() + days * 86_400, 0).unwrap();
        let (month, day) = (end.month().try_into().unwrap(), end.day().try_into().unwrap());
        let mut params = CertificateParams::default();
        params.not_after = date_time_ymd(end.year(), month, day);
        params.serial_number = Some(SerialNumber::from_slice(&serial));
        shell.set("wechat.certificate", &params.self_signed(&key).unwrap().pem());
    };
    expire_in(10);
    check_says(
        &shell.apply_and_run_doctor().await.unwrap(),
        &["WARNING      certificate: expires on"],
    );
    expire_in(-1);
    check_says(
        &shell.apply_and_run_doctor().await.unwrap_err(),
        &["FAILED       certificate: expired on"],
    );
}

#[tokio::test]
async fn doctor_trusts_the_added_roots_and_tries_the_client_certificate() {
    let system = System::start().await;
    let (shell, proxy) = (Shell::new(&system), TlsProxy::for_sandbox(&system).await);
    shell.set("wechat.base_url", &proxy.url);
    check_says(&shell.apply_and_run_doctor().await.unwrap_err(), &["UnknownIssuer"]);

    shell.edit_file(|text| format!("tls_roots = {{ file = 'roots.pem' }}\n{text}"));
    shell.set("roots.pem", "not a certificate");
    check_says(&shell.run(&["apply"]).await.unwrap_err(), &["line 1: tls_roots: must hold"]);
    shell.set("roots.pem", &proxy.root);
    check_says(
        &shell.apply_and_run_doctor().await.unwrap(),
        &["ok           certificate, as the TLS client"],
    );
    assert_eq!(proxy.identified_paths(), ["/secapi/pay/reverse"]);
    check_says(&shell.run(&["apply", "--dry-run"]).await.unwrap(), &[": 0 to change"]);

    fail_with(&system, "close", "SIGNERROR", 1).await;
    check_says(
        &shell.apply_and_run_doctor().await.unwrap_err(),
        &["FAILED       certificate, as the TLS"],
    );
}

#[tokio::test]
async fn doctor_says_what_will_refuse_payouts() {
    let system = System::start().await;
    let shell = Shell::new(&system);
    assert!(!shell.apply_and_run_doctor().await.unwrap().contains("payouts will be refused"));
    shell.edit_file(|text| text + "payouts.daily_limit = 1000\n");
    let report = shell.apply_and_run_doctor().await.unwrap();
    check_says(&report, &["WeChat payouts will be refused", "they need certificate mode"]);
}

#[tokio::test]
async fn doctor_checks_a_sub_merchants_grants_with_the_providers_keys() {
    let system = System::start().await;
    let grant = async |merchant| {
        system
            .control("authorize", json!({ "provider": "platform", "merchant": merchant }))
            .await
            .ok()
    };
    let (ours, theirs) = (grant("demo").await, grant("other").await);
    let provider = toml::to_string(
        &json!({ "providers": { "platform": crate::providers::provider_settings(&system).await } }),
    )
    .unwrap();
    let shell = Shell::new(&system);
    let write = |sub_mchid: &serde_json::Value, token: &serde_json::Value| {
        let merchant = format!(
            "[merchants.demo]\nname = 'Live'\n[merchants.demo.provider]\nname = 'platform'\n\
             wechat.sub_mchid = {sub_mchid}\nalipay = {{ app_auth_token = {token}, seller_id = {} }}\n",
            ours["seller_id"]
        );
        shell.set("merchants.toml", &(merchant + &provider));
    };

    write(&ours["sub_mchid"], &ours["app_auth_token"]);
    let report = shell.apply_and_run_doctor().await.unwrap();
    check_says(
        &report,
        &[
            "ok           sub_mchid, and the provider's keys",
            "ok           app_auth_token and seller_id",
        ],
    );
    check_says(&shell.run(&["apply"]).await.unwrap(), &["0 to change"]);

    write(&json!("1900000002"), &theirs["app_auth_token"]);
    let report = shell.apply_and_run_doctor().await.unwrap_err();
    check_says(&report, &["FAILED       sub_mchid", "the token of another seller"]);
    assert!(!report.contains(theirs["app_auth_token"].as_str().unwrap()));
}
