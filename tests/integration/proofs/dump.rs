//! Writing a table and the sandbox's books to files, and starting a system from such files.
//!
//! Once its format is released, a dump never changes: a new format gets a folder of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::text;
use crate::harness::{Merchant, Setup, System};

/// Placeholders for the three servers' addresses in the dump's files.
const GATEWAY: &str = "http://gateway.invalid";
const SANDBOX: &str = "http://sandbox.invalid";
const SERVER: &str = "http://merchant.invalid";
const MASTER_KEY: &str = r#""the master key of format 1""#;
/// The only merchant whose encrypted settings are dumped, because they hold no private key.
pub(super) const KEYLESS_MERCHANT: &str = "keyless";

fn file(format: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("integration/proofs/format_{format}/{name}"))
}

pub(super) fn setup() -> Setup {
    System::setup().on_disk().file("master-key.json", MASTER_KEY)
}

pub(super) async fn write(format: u32, system: &System, server: &Merchant) {
    let mut lines = BTreeSet::new();
    for item in system.items().await {
        let key = |name: &str| item[name].as_s().unwrap();
        let holds_private_keys = match key("sk").as_str() {
            "SETTINGS" => !key("pk").ends_with(KEYLESS_MERCHANT),
            "RETIRED" => key("pk").ends_with("#other"),
            name => name == "PROVIDERS",
        };
        if !holds_private_keys {
            let attributes = item.iter().map(|(name, value)| match value {
                AttributeValue::N(number) => (name, json!({ "N": number })),
                text => (name, json!({ "S": text.as_s().unwrap() })),
            });
            let line = json!(BTreeMap::from_iter(attributes)).to_string() + "\n";
            lines.insert((key("pk").clone(), key("sk").clone(), line));
        }
    }
    let table = lines.into_iter().map(|(.., line)| line).collect();
    let journal = std::fs::read_to_string(system.data().join("sandbox.journal")).unwrap();
    std::fs::create_dir_all(file(format, "")).unwrap();
    for (name, text) in [("table.jsonl", table), ("channels.jsonl", journal)] {
        let text = text.replace(&system.url, GATEWAY).replace(&system.sandbox_url, SANDBOX);
        std::fs::write(file(format, name), text.replace(&server.url, SERVER)).unwrap();
    }
}

/// A fresh system with a dump in it, at `moment`.
pub(super) async fn load(format: u32, moment: Timestamp) -> (System, Merchant) {
    let read = |name| std::fs::read_to_string(file(format, name)).unwrap();
    let setup =
        setup().starting_at(moment).file("gateway-urls.json", &json!([GATEWAY]).to_string());
    let system = setup.file("sandbox.journal", &read("channels.jsonl")).start().await;
    let server = system.merchant_server("not yet").await;
    let table = system.dynamodb();
    for line in read("table.jsonl").replace(SERVER, &server.url).lines() {
        let item: BTreeMap<String, Value> = serde_json::from_str(line).unwrap();
        let item = item.into_iter().map(|(name, value)| match value.get("N") {
            Some(number) => (name, AttributeValue::N(text(number))),
            None => (name, AttributeValue::S(text(&value["S"]))),
        });
        let put = table.put_item().table_name(Variables::TABLE).set_item(Some(item.collect()));
        put.send().await.unwrap();
    }
    // Waits for the cached directory of credentials to expire.
    system.advance(31).await;
    (system, server)
}
