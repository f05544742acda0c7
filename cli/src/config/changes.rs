//! The difference between two merchants configs, as lines that are safe to print.
//!
//! Written by hand because a diff crate would print the secrets that change.

use std::collections::BTreeSet;

use feiqian_shared::merchants::MerchantsConfig;
use serde_json::Value;

/// The text settings whose values are printed. Any other may be a secret, so a newly added setting
/// is hidden until it is listed here.
const SHOWN: &[&str] = &[
    "account_types",
    "allowed_origins",
    "api_version",
    "apis",
    "app_id",
    "async_url",
    "auth_app_id",
    "backup_url",
    "base_url",
    "default_merchant",
    "events",
    "hosts",
    "kind",
    "mch_id",
    "merchant_sn",
    "mobile_app_id",
    "name",
    "notification_format",
    "order_host",
    "public_key_id",
    "public_url",
    "range",
    "route",
    "seller_id",
    "serial_no",
    "store_api_url",
    "sub_mchid",
    "sync_url",
    "trusted_proxies",
];

/// A line for each setting that is added (`+`), changed (`~`) or removed (`-`).
pub(crate) fn changes(
    before: &MerchantsConfig,
    after: &MerchantsConfig,
) -> serde_json::Result<Vec<String>> {
    let mut lines = Vec::new();
    compare("", &serde_json::to_value(before)?, &serde_json::to_value(after)?, &mut lines);
    Ok(lines)
}

fn compare(setting: &str, before: &Value, after: &Value, lines: &mut Vec<String>) {
    let shown = |value: &Value| is_shown(setting, value).then(|| value.to_string());
    let equals = |value| shown(value).map(|text| format!(" = {text}")).unwrap_or_default();
    match (before, after) {
        _ if before == after => {}
        (Value::Object(old), Value::Object(new)) => {
            for name in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
                let setting = format!("{setting}.{name}");
                compare(setting.trim_start_matches('.'), &before[name], &after[name], lines);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.iter().chain(new).any(Value::is_object) => {
            for index in 0..old.len().max(new.len()) {
                compare(&format!("{setting}[{index}]"), &before[index], &after[index], lines);
            }
        }
        (Value::Null, _) => lines.push(format!("+ {setting}{}", equals(after))),
        (_, Value::Null) => lines.push(format!("- {setting}{}", equals(before))),
        _ => lines.push(match shown(before).zip(shown(after)) {
            Some((before, after)) => format!("~ {setting}: {before} -> {after}"),
            None => format!("~ {setting}"),
        }),
    }
}

fn is_shown(setting: &str, value: &Value) -> bool {
    match value {
        Value::Number(_) | Value::Bool(_) => true,
        Value::Object(_) => false,
        // Merchants choose their wallet clients' names, so a client's key could have the name of a
        // setting in `SHOWN`.
        _ if setting.contains(".wallet.clients.") => false,
        _ if setting.contains(".shop.page.") || setting.contains(".payouts.") => true,
        _ => setting.rsplit('.').next().is_some_and(|name| SHOWN.contains(&name)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_shows_prices_and_names_but_no_secret() {
        let config = |text: &str| crate::config::parse(text, "".as_ref()).unwrap();
        let before = config(
            "[merchants.a]
             name = 'A'
             api_keys = [{ key = 'k1', apis = ['pos'] }]
             kiosk.vendors.V = { tea = 100, milk = 200 }
             wallet = { clients.name = 'w1', account_types = ['coins'] }",
        );
        let after = config(
            "[merchants.a]
             name = 'B'
             api_keys = [{ key = 'k2', apis = ['pos'] }, { key = 'k3', apis = ['kiosk'] }]
             kiosk.vendors.V = { tea = 150 }
             wallet = { clients.name = ['w2', 'w1'], account_types = ['coins'] }",
        );
        let expected = [
            "~ merchants.a.api_keys[0].key",
            "+ merchants.a.api_keys[1]",
            "- merchants.a.kiosk.vendors.V.milk = 200",
            "~ merchants.a.kiosk.vendors.V.tea: 100 -> 150",
            r#"~ merchants.a.name: "A" -> "B""#,
            "~ merchants.a.wallet.clients.name",
        ];
        assert_eq!(changes(&before, &after).unwrap(), expected);
        assert!(changes(&after, &after).unwrap().is_empty());
    }
}
