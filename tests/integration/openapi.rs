//! Holds docs/openapi.json to the table of functions.

use std::collections::{BTreeMap, BTreeSet};

use feiqian_functions::{Auth, FUNCTIONS, Trigger};
use feiqian_shared::model::Api;
use serde_json::{Value, json};

fn document() -> Value {
    serde_json::from_str(include_str!("../../docs/openapi.json")).unwrap()
}

/// By method and path.
fn operations(document: &Value) -> BTreeMap<String, &Value> {
    let paths = document["paths"].as_object().unwrap().iter();
    let operations = paths.flat_map(|(path, methods)| {
        let methods = methods.as_object().unwrap().iter();
        methods.map(move |(method, operation)| {
            (format!("{} {path}", method.to_uppercase()), operation)
        })
    });
    operations.collect()
}

/// Any one of these sets of credentials will do.
fn security(auth: Auth, path: &str) -> Value {
    let choices: &[&[&str]] = match auth {
        Auth::ApiKey(_) => &[&["apiKey"], &["apiKeyBearer"]],
        Auth::Signature(Api::App) if path.starts_with("/api/") => &[
            &["appId", "appTime", "appNonce", "appSignature"],
            &["appId", "apiKey"],
            &["appId", "apiKeyBearer"],
        ],
        Auth::Signature(_) => &[&["sign"]],
        Auth::User => &[&["user"], &["userQuery"]],
        Auth::UserOrApiKey => &[&["user"], &["userQuery"], &["apiKey"], &["apiKeyBearer"]],
        Auth::Operator if path.starts_with("/ops/") => &[&["operator"]],
        Auth::Operator => &[&["operator"], &["operatorQuery"]],
        Auth::Channel | Auth::Link | Auth::Public => &[],
    };
    let schemes = |names: &&[&str]| names.iter().map(|name| (*name, json!([]))).collect::<Value>();
    choices.iter().map(schemes).collect()
}

#[test]
fn the_document_has_exactly_the_tables_routes_with_their_functions_and_credentials() {
    let document = document();
    let mut documented = operations(&document);
    let mut missing = Vec::new();
    for function in FUNCTIONS {
        let Trigger::Http(endpoint) = &function.trigger else { continue };
        for route in endpoint.routes {
            let name = format!("{} {}", route.method, route.path);
            let Some(operation) = documented.remove(&name) else {
                missing.push(name);
                continue;
            };
            assert_eq!(operation["x-function"], function.name, "{name}");
            assert_eq!(operation["security"], security(endpoint.auth, route.path), "{name}");
        }
    }
    let unserved: Vec<String> = documented.into_keys().collect();
    assert_eq!(
        (missing, unserved),
        (vec![], vec![]),
        "missing from docs/openapi.json, and not served"
    );
}

#[test]
fn every_operation_names_its_path_parameters_and_has_an_id_of_its_own() {
    let (document, mut ids) = (document(), BTreeSet::new());
    for (name, operation) in operations(&document) {
        let in_path = name.split('/').filter_map(|it| it.strip_prefix('{')?.strip_suffix('}'));
        let parameters = operation["parameters"].as_array().into_iter().flatten();
        let declared =
            parameters.filter(|it| it["in"] == "path").map(|it| it["name"].as_str().unwrap());
        assert_eq!(declared.collect::<Vec<_>>(), in_path.collect::<Vec<_>>(), "{name}");
        assert!(ids.insert(operation["operationId"].as_str().unwrap()), "{name}");
    }
}

#[test]
fn every_reference_leads_somewhere() {
    let document = document();
    let text = document.to_string();
    let references =
        text.split(r##""$ref":"#"##).skip(1).map(|rest| rest.split('"').next().unwrap());
    let references: BTreeSet<&str> = references.collect();
    assert!(references.contains("/components/schemas/Order"));
    for pointer in references {
        assert!(document.pointer(pointer).is_some(), "{pointer}");
    }
}
