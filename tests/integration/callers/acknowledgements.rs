//! Acknowledgements as web servers deliver them.

use serde_json::json;

use super::gzip;
use crate::app::client::{self as app, DEMO};
use crate::harness::{Answer, System};
use crate::ops::Operator;

#[tokio::test]
async fn an_acknowledgement_counts_however_it_is_wrapped_and_the_wrapping_is_shown() {
    let system = System::start().await;
    let utf16 = "\u{feff}SUCCESS".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let answers = [
        ("\u{feff}SUCCESS".into(), r"\uFEFFSUCCESS", 1),
        ("\u{feff}\r\n\u{feff}success\0".into(), r"success\u0000", 1),
        ("\u{a0}SUCCESS\u{200b}".into(), r"\u00A0SUCCESS\u200B", 1),
        ("\"SUCCESS\"".into(), "SUCCESS", 1),
        (utf16, r"\uFEFFSUCCESS", 1),
        (gzip(b"SUCCESS"), "SUCCESS", 1),
        ("\u{feff}UNSUCCESSFUL".into(), r"\uFEFFUNSUCCESSFUL", 2),
    ];
    for (number, (bytes, shown, sends)) in answers.into_iter().enumerate() {
        let (server, number) = (system.merchant_server("SUCCESS").await, number.to_string());
        server.answer_next(1, Answer::Bytes(bytes));
        let order = DEMO.order(&number, "AlipaySDK", 1, json!({ "asyncUrl": server.url }));
        system.pay(app::handle(&app::data(&DEMO.dopay(&system, &order).await))).await;
        system.advance(60).await;
        assert_eq!(server.received().len(), sends, "{shown}");
        let id = app::text(&app::data(&DEMO.query(&system, &number).await)["unionOrderID"]);
        let order = Operator::demo(&system).get(&format!("orders/{id}")).await.ok();
        assert!(order["timeline"].to_string().contains(&shown.replace('\\', r"\\")), "{order}");
    }
}
