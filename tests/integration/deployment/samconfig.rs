//! `feiqian samconfig`, and signing in. tests/external/test_upgrades.py runs it with the SAM CLI.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use feiqian::dev::Server;
use feiqian_shared::signing::sha256;
use http::{Request, Response};
use serde_json::json;

use super::commands::{Shell, check_says};
use super::in_repository;

const GUIDED: &str = r#"version = 0.1

# Ours.
[default.deploy.parameters]
stack_name = "live"
region = "ap-east-1"
confirm_changeset = false
parameter_overrides = "Architecture=\"x86_64\" AlarmEmail=\"a@example.com\" RestoredTableName=\"\""
"#;

/// A shell beside template.yaml, whose CloudFormation gives one answer to everything.
struct Checkout {
    shell: Shell,
    authorizations: Arc<Mutex<Vec<String>>>,
}

impl Checkout {
    async fn new(file: &str, (status, xml): (u16, String)) -> Checkout {
        let server = Server::bind(0).await.unwrap();
        let shell = Shell::bare()
            .with("AWS_ENDPOINT_URL", &server.url())
            .with("AWS_EC2_METADATA_DISABLED", "true")
            .with("AWS_CONFIG_FILE", "config")
            .with("AWS_SHARED_CREDENTIALS_FILE", "credentials");
        let config =
            "[default]\nregion = us-east-1\naws_access_key_id = a\naws_secret_access_key = b";
        std::fs::write(shell.path("config"), config).unwrap();
        std::fs::write(shell.path("samconfig.toml"), file).unwrap();
        std::fs::copy(in_repository("template.yaml"), shell.path("template.yaml")).unwrap();

        let authorizations: Arc<Mutex<Vec<String>>> = Arc::default();
        let seen = authorizations.clone();
        tokio::spawn(server.serve(move |request: Request<Bytes>, _| {
            seen.lock().unwrap().push(request.headers()["authorization"].to_str().unwrap().into());
            std::future::ready(Response::builder().status(status).body(xml.clone().into()).ok())
        }));
        Checkout { shell, authorizations }
    }

    fn file(&self) -> String {
        std::fs::read_to_string(self.shell.path("samconfig.toml")).unwrap()
    }
}

fn stack(parameters: &[(&str, &str)]) -> (u16, String) {
    let member = |(name, value): &(&str, &str)| {
        format!(
            "<member><ParameterKey>{name}</ParameterKey><ParameterValue>{value}</ParameterValue></member>"
        )
    };
    let members: String = parameters.iter().map(member).collect();
    (200, format!("<Stacks><member><Parameters>{members}</Parameters></member></Stacks>"))
}

fn no_stack(name: &str) -> (u16, String) {
    (400, format!("<Error><Message>Stack with id {name} does not exist</Message></Error>"))
}

#[tokio::test]
async fn the_stacks_values_replace_the_files_and_each_setting_stands_once() {
    let deployed = stack(&[("Architecture", "arm64"), ("RestoredTableName", "restored")]);
    let checkout = Checkout::new(GUIDED, deployed).await;
    let printed = checkout.shell.run(&["samconfig", "WorkerConcurrency=9"]).await.unwrap();
    check_says(
        &printed,
        &[
            "stack live in ap-east-1\n",
            r#"RestoredTableName stays "restored", though the file said """#,
            r#"the next deploy sets WorkerConcurrency to "9""#,
        ],
    );
    let file = checkout.file();
    check_says(&file, &["# Ours.", "confirm_changeset = true", r#"Architecture = "arm64""#]);
    for setting in ["stack_name", "region", "parameter_overrides", "Architecture"] {
        assert_eq!(file.matches(setting).count(), 1, "{file}");
    }
    checkout.shell.run(&["samconfig"]).await.unwrap();
    assert_eq!(checkout.file(), file);
}

#[tokio::test]
async fn without_a_stack_the_files_values_are_kept() {
    let checkout = Checkout::new(GUIDED, no_stack("live")).await;
    check_says(&checkout.shell.run(&["samconfig"]).await.unwrap(), &["not deployed yet"]);
    check_says(&checkout.file(), &[r#"AlarmEmail = "a@example.com""#]);
}

#[tokio::test]
async fn a_second_stack_inherits_nothing_from_the_first() {
    let checkout = Checkout::new(GUIDED, no_stack("test")).await;
    checkout.shell.run(&["samconfig", "--stack", "test", "--config-env", "test"]).await.unwrap();
    let file = checkout.file();
    let added = file.strip_prefix(GUIDED).expect(&file);
    check_says(added, &["[test.global.parameters]", r#"stack_name = "test""#, "resolve_s3"]);
    assert!(!added.contains("AlarmEmail"));
}

#[tokio::test]
async fn a_secret_is_never_printed_and_leaves_the_file_at_the_next_run() {
    let checkout = Checkout::new("", stack(&[("PayoutProxyUrl", "****")])).await;
    let change = "PayoutProxyUrl=http://user:secret@127.0.0.1:3128";
    let printed = checkout.shell.run(&["samconfig", change]).await.unwrap();
    assert!(checkout.file().contains("secret") && !printed.contains("secret"));
    assert!(!checkout.shell.run(&["samconfig"]).await.unwrap().contains("secret"));
    assert!(!checkout.file().contains("PayoutProxyUrl"));
}

#[tokio::test]
async fn in_any_doubt_the_file_is_left_as_it_was() {
    let denied = (403, "<Error><Message>The role does not exist</Message></Error>".to_owned());
    let included = GUIDED.replace(r#"Architecture=\"x86_64\""#, "file://parameters.yaml");
    for (file, answer, argument, reason) in [
        (GUIDED, denied, "AlarmEmail=", "403"),
        (GUIDED, (200, "<p>Welcome</p>".into()), "AlarmEmail=", "not CloudFormation's"),
        (GUIDED, stack(&[]), "RestoredTablename=x", "RestoredTablename is not one of"),
        (GUIDED, stack(&[]), "arm64", "NAME=VALUE"),
        (GUIDED, stack(&[]), "--stack=test", "add --config-env"),
        (GUIDED, stack(&[]), "--region=us-east-1", "add --config-env"),
        (&included, stack(&[]), "AlarmEmail=", "parameter_overrides in samconfig.toml"),
        ("version = ", stack(&[]), "AlarmEmail=", "not TOML"),
        ("default = 1", stack(&[]), "AlarmEmail=", "must be a [section]"),
    ] {
        let checkout = Checkout::new(file, answer).await;
        check_says(&checkout.shell.run(&["samconfig", argument]).await.unwrap_err(), &[reason]);
        assert_eq!(checkout.file(), file);
    }
}

#[tokio::test]
async fn the_commands_sign_with_the_credentials_that_aws_login_left() {
    let Checkout { shell, authorizations } = Checkout::new("", no_stack("feiqian")).await;
    let shell = shell.with("AWS_LOGIN_CACHE_DIRECTORY", ".");
    let session = "arn:aws:iam::123456789012:user/owner";
    let config = format!("[default]\nregion = us-east-1\nlogin_session = {session}\n");
    std::fs::write(shell.path("config"), config).unwrap();
    let cached = json!({
        "accessToken": {
            "accessKeyId": "FROMLOGIN",
            "secretAccessKey": "secret",
            "sessionToken": "token",
            "accountId": "123456789012",
            "expiresAt": "2200-01-01T00:00:00Z",
        },
        "refreshToken": "unused",
        "clientId": "unused",
        "dpopKey": "unused",
    });
    let cache = shell.path(&format!("{}.json", hex::encode(sha256(session))));
    std::fs::write(cache, cached.to_string()).unwrap();

    std::fs::write(shell.path("merchants.toml"), "[merchants.main]\nname = 'Main'").unwrap();
    for command in ["apply", "doctor"] {
        check_says(&shell.run(&[command]).await.unwrap_err(), &["there is no stack feiqian"]);
        check_says(&authorizations.lock().unwrap().pop().unwrap(), &["Credential=FROMLOGIN/"]);
    }
}
