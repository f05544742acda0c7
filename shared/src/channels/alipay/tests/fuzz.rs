//! Damaged replies and notifications.

use encoding_rs::GBK;
use feiqian_fuzz::mutations;

use super::*;

fn nodes() -> [Vec<u8>; 2] {
    let node = success(payment(json!({ "subject": "測試乗" }))).to_string();
    [GBK.encode(&node).0.into_owned(), node.into_bytes()]
}

fn signed(node: &[u8]) -> Vec<u8> {
    [b"{\"alipay_trade_query_response\":", node, sign_member(&CHANNEL, node).as_bytes(), b"}"]
        .concat()
}

fn query(fixture: &Fixture, reply: &[u8]) -> Class<TradeState> {
    fixture.script.answer(response(200, reply));
    class(fixture.script.run(fixture.alipay.query(&alipay_trade(Scene::Qr))))
}

#[test]
fn a_reply_damaged_on_its_way_says_the_same_or_nothing() {
    let fixture = Fixture::new();
    mutations(&nodes().map(|node| signed(&node)), |reply| match query(&fixture, reply) {
        Unknown => false,
        outcome => {
            assert_eq!(outcome, Done(TradeState::Paid(receipt())));
            true
        }
    });
}

#[test]
fn a_strange_reply_that_alipay_signed_pays_only_if_it_says_so_of_our_trade() {
    let fixture = Fixture::new();
    mutations(&nodes(), |node| {
        let Done(TradeState::Paid(receipt)) = query(&fixture, &signed(node)) else { return false };
        let text = String::from_utf8_lossy(node);
        for words in [NUMBER, "10000", "TRADE_SUCCESS", &(receipt.total.get() / 100).to_string()] {
            assert!(text.contains(words), "{words}");
        }
        true
    });
}

#[test]
fn a_notification_damaged_on_its_way_says_the_same_or_is_refused() {
    let fixture = Fixture::new();
    mutations(&[notification(&CHANNEL, json!({ "subject": "茶 +%25" }))], |body| {
        let callback = fixture.script.run(fixture.receive(body));
        assert!(callback.is_none() || callback == paid(), "{callback:?}");
        callback.is_some()
    });
}

#[test]
fn a_strange_notification_that_alipay_signed_pays_only_our_own_app() {
    let fixture = Fixture::new();
    let sample = |charset| {
        let body = notification(&CHANNEL, json!({ "charset": charset, "subject": "茶" }));
        body.split_once('&').unwrap().1.replace("&sign_type=RSA2", "")
    };
    mutations(&["utf-8", "GBK"].map(sample), |form| {
        let fields: BTreeMap<_, _> = form::decode(form).collect();
        let pairs = fields.iter().map(|(name, value)| [name, &b"="[..], value].concat());
        let sign = form::escape(&CHANNEL.private.sign(Vec::from_iter(pairs).join(&b'&')));
        let callback =
            fixture.script.run(fixture.receive([form, b"&sign=", sign.as_bytes()].concat()));
        let is_paid = matches!(callback, Some(Callback::Paid { .. }));
        assert!(!is_paid || fields[&b"app_id"[..]] == APP_ID.as_bytes());
        is_paid
    });
}
