//! Payment handles that only one payer can use.

use serde_json::json;

use crate::app::client::DEMO;
use crate::harness::System;
use crate::kiosk::device::Device;

#[tokio::test]
async fn a_native_code_serves_the_payer_who_scanned_it_first() {
    let system = System::start().await;
    let code = Device::demo(&system).order("A").await["codeUrl"].take();
    system.control("scan", json!({ "handle": code, "payer": "li" })).await.ok();
    for control in ["scan", "pay"] {
        system.control(control, json!({ "handle": code, "payer": "wang" })).await.expect(409);
    }
    assert_eq!(system.pay_with(&code, json!({ "payer": "li" })).await["state"], "paid");
}

#[tokio::test]
async fn an_h5_link_serves_one_payer_at_the_address_that_was_ordered() {
    let system = System::start().await;
    let order = DEMO.order("A", "WechatH5", 1000, json!({ "syncUrl": "http://localhost/done" }));
    let reply = DEMO.web_dopay(&system, &order).await;
    assert_eq!(reply.status, 302, "{reply:?}");
    for (payer, ip, status) in [
        ("li", "here", 400),
        ("li", "203.0.113.7", 409),
        ("li", "127.0.0.1", 200),
        ("wang", "127.0.0.1", 409),
    ] {
        let visit = json!({ "handle": reply.header("location"), "payer": payer, "ip": ip });
        system.control("scan", visit).await.expect(status);
    }
}
