//! Random and damaged requests, and the signatures over them.

use feiqian_fuzz::{cases, fields, mutations};
use feiqian_shared::form;
use feiqian_shared::secret::Secret;
use serde_json::json;

use super::{Fields, Value, parse_fields, signature};
use crate::app_signature::Call;

fn as_json(value: &Value) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Text(text) => json!(text).to_string(),
        Value::Literal(text) => text.clone(),
        Value::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(as_json)).join(",")),
        Value::Object(fields) => object(fields),
    }
}

fn object(fields: &Fields) -> String {
    let members = fields.iter().map(|(name, value)| format!("{}:{}", json!(name), as_json(value)));
    format!("{{{}}}", Vec::from_iter(members).join(","))
}

#[test]
fn a_damaged_body_is_refused_briefly_or_means_the_same_when_written_again() {
    let json = r#"{"fee": 100, "a": "茶\n\u00e9", "b": [1.5, null, {"c": true}], "d": {"e": []}}"#;
    let utf16: Vec<u8> =
        format!("\u{feff}{json}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let samples: [&[u8]; 4] =
        [json.as_bytes(), &utf16, b"fee=100&a=x%2By+z&b=%E8%8C%B6&c", b"{\"a\":\"\xB2\xE2\"}"];
    mutations(&samples, |body| {
        let accepts = |content_type| match parse_fields(b"fee=100", body, content_type) {
            Ok(fields) => {
                assert_eq!(fields.raw("fee"), Some("100"));
                assert_eq!(parse_fields(b"", object(&fields).as_bytes(), None), Ok(fields));
                true
            }
            Err(error) => {
                assert!(error.to_string().chars().count() < 300, "{error}");
                false
            }
        };
        [None, Some("text/plain; charset=GBK")].map(accepts).contains(&true)
    });
}

/// As a query, as a form and as JSON.
fn spellings(fields: &[(String, String)]) -> [(String, String); 3] {
    let form = form::encode(fields.to_vec());
    let json = serde_json::Value::from_iter(fields.to_vec()).to_string();
    [(form.clone(), String::new()), (String::new(), form), (String::new(), json)]
}

#[test]
fn a_keyed_signature_holds_however_the_fields_travel_and_only_for_those_fields() {
    let keys = Secret::new("key".to_owned()).into();
    cases(|random| {
        let mut fields = fields(random);
        let changed = random.usize(..fields.len());
        fields.push(("sign".into(), signature::sign(fields.clone(), "key")));
        for is_intact in [true, false] {
            for (query, body) in spellings(&fields) {
                let received = parse_fields(query.as_bytes(), body.as_bytes(), None).unwrap();
                assert_eq!(signature::is_signed(&received, &keys), is_intact, "{query}{body}");
            }
            fields[changed].1.push('0');
        }
    });
}

#[test]
fn an_apps_signing_string_is_the_same_however_the_fields_travel() {
    let call = Call { method: "POST", path: "/p", app_id: "app", time: "1", nonce: "n" };
    cases(|random| {
        let mut fields = fields(random);
        let sent = spellings(&fields);
        fields.sort();
        let pairs = Vec::from_iter(fields.iter().map(|(name, value)| format!("{name}={value}")));
        for (query, body) in sent {
            let string = call.sign(&query, &body, "secret").unwrap().string;
            assert_eq!(string, format!("POST|/p|app|1|n|{{{}}}", pairs.join("&")));
        }
    });
}
