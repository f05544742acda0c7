//! Functions that have cached nothing, and the table as `apply` leaves it.

use std::collections::HashMap;
use std::sync::Arc;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use feiqian_shared::merchants::MerchantsConfig;
use feiqian_shared::signing::sha256;
use feiqian_shared::world::{Transport, World};
use feiqian_shared::{Environment, Gateway};
use serde_json::{Value, json};

use crate::harness::System;

pub(super) type Item = HashMap<String, AttributeValue>;

/// A new instance of the functions, whose calls the system's interceptor sees.
pub(crate) fn new_instance(system: &System) -> Gateway {
    instance_with(system, system.tap.clone(), &[])
}

pub(super) fn instance_with(
    system: &System,
    transport: Arc<dyn Transport>,
    changes: &[(&str, &str)],
) -> Gateway {
    let mut variables = system.variables();
    variables.extend(changes.iter().map(|&(name, value)| (name.into(), value.into())));
    let environment = Environment::from_variables(|name| variables.get(name).cloned()).unwrap();
    Gateway::new(environment, World { transport, ..system.gateway().world().clone() })
}

/// The config that the system started with, edited as JSON.
pub(super) fn edited(system: &System, edit: impl FnOnce(&mut Value)) -> MerchantsConfig {
    let mut config = json!(system.merchants_config());
    edit(&mut config);
    serde_json::from_value(config).unwrap()
}

/// Whether a new instance lets this key into the kiosk API.
pub(super) async fn accepts(system: &System, key: &str) -> bool {
    let query = system.get("/api/pay/wx/query").bearer(key);
    let status = query.send_from(&new_instance(system), "192.0.2.1").await.status;
    assert!([400, 401].contains(&status), "HTTP {status}");
    status == 400
}

pub(super) fn digest(credential: &str) -> String {
    hex::encode(sha256(credential))
}

/// The directory as the first release reads it.
pub(super) async fn root(system: &System) -> Value {
    let get = system.dynamodb().get_item().table_name(Variables::TABLE).consistent_read(true);
    let item = get.set_key(Some(root_key())).send().await.unwrap().item.unwrap();
    assert_eq!(item["format"].as_n().unwrap(), "1");
    serde_json::from_str(item["data"].as_s().unwrap()).unwrap()
}

pub(super) async fn first_release_accepts(system: &System, key: &str) -> bool {
    let apis = root(system).await["api_keys"][digest(key)]["apis"].take();
    apis.as_array().is_some_and(|apis| apis.contains(&json!("kiosk")))
}

/// Stores a directory as the first release's `apply` does: only if the fields that it knows differ,
/// and with no attribute but its own. Its file has the present credentials, less those that `edit`
/// takes out.
pub(super) async fn apply_first_release(system: &System, edit: impl FnOnce(&mut Value)) {
    let before = root(system).await;
    let mut after = before.clone();
    after["api_keys"].as_object_mut().unwrap().retain(|name, _| name.len() == digest("").len());
    edit(&mut after);
    if after != before {
        let mut item = root_key();
        item.insert("format".into(), AttributeValue::N("1".into()));
        item.insert("rev".into(), AttributeValue::S(fastrand::u64(..).to_string()));
        item.insert("data".into(), AttributeValue::S(after.to_string()));
        put(system, item).await;
    }
}

/// Makes the table hold exactly these items.
pub(super) async fn restore(system: &System, items: &[Item]) {
    let present = system.items().await;
    for item in present.iter().filter(|it| !items.contains(it)) {
        let key = ["pk", "sk"].map(|name| (name.to_owned(), item[name].clone()));
        let delete = system.dynamodb().delete_item().table_name(Variables::TABLE);
        delete.set_key(Some(key.into())).send().await.unwrap();
    }
    for item in items.iter().filter(|it| !present.contains(it)) {
        put(system, item.clone()).await;
    }
}

async fn put(system: &System, item: Item) {
    let put = system.dynamodb().put_item().table_name(Variables::TABLE);
    put.set_item(Some(item)).send().await.unwrap();
}

fn root_key() -> Item {
    ["pk", "sk"].map(|name| (name.to_owned(), AttributeValue::S("DIRECTORY".into()))).into()
}
