//! Random and damaged XML.

use std::collections::BTreeMap;

use feiqian_fuzz::{cases, fields, mutations};
use quick_xml::escape::escape;

use super::barcodes::{BARCODE, paid, xml};
use super::*;

#[test]
fn any_text_comes_through_xml_escaped_or_as_cdata() {
    cases(|random| {
        let fields = fields(random).into_iter().map(|(name, text)| (format!("n{name}"), text));
        let fields: BTreeMap<_, _> = fields.collect();
        let elements = fields.iter().map(|(name, text)| match random.bool() {
            true if !text.contains("]]>") => format!("<{name}><![CDATA[{text}]]></{name}>\n"),
            _ => format!("<{name}>{}</{name}>", escape(text)),
        });
        let xml = format!("<xml>{}</xml>", elements.collect::<String>());
        assert_eq!(v2::parse_xml(&xml), Some(fields), "{xml}");
    });
}

#[test]
fn a_reply_damaged_on_its_way_says_the_same_or_nothing() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    let reply = xml(V2_KEY, paid(json!({})));
    let escaped =
        reply.replace("<&>", "&lt;&amp;&#62;").replace("<![CDATA[", "").replace("]]>", "");
    mutations(&[reply, format!("<?xml version=\"1.0\"?><!-- a -->{escaped}")], |reply| {
        fixture.script.answer(response(200, reply));
        let outcome = class(fixture.script.run(fixture.wechat.charge(&trade, BARCODE)));
        assert!([Unknown, Done(TradeState::Paid(receipt()))].contains(&outcome), "{outcome:?}");
        outcome != Unknown
    });
}
