//! Pages on a merchant's own site that call the shop's routes.

use http::Method;
use serde_json::json;

use crate::changes::apply;
use crate::harness::{Call, System};
use crate::shop::client::Shop;

const OURS: &str = "https://crm.example.com";

async fn may_read(call: Call, origin: &str) -> bool {
    let reply = call.header("origin", origin).await;
    reply.headers.get("access-control-allow-origin").is_some_and(|allowed| allowed == origin)
}

#[tokio::test]
async fn only_a_listed_origin_reads_and_only_its_own_merchants_replies() {
    let system = System::start().await;
    apply(&system, |it| it["merchants"]["demo"]["shop"]["allowed_origins"] = json!([OURS])).await;
    let preflight = |path| {
        let call =
            system.request(Method::OPTIONS, path).header("access-control-request-method", "POST");
        call.header("access-control-request-headers", "authorization,content-type")
    };
    for path in ["/pay-crm/operateRefund", "/order/detail/1", "/payment/toPay.do"] {
        let reply = preflight(path).header("origin", OURS).await;
        assert_eq!((reply.status, reply.header("access-control-allow-origin")), (204, OURS));
        assert_eq!(reply.header("access-control-allow-headers"), "authorization,content-type");
        assert!(!may_read(preflight(path), "https://crm.example.com.example.org").await);
    }
    let orders = |shop: Shop| shop.crm_get("queryOrderinfo.do", json!({}));
    assert!(may_read(orders(Shop::demo(&system)), OURS).await);
    assert!(
        may_read(system.get("/pay-crm/queryOrderinfo.do"), OURS).await,
        "a refusal is readable"
    );
    assert!(!may_read(orders(Shop::demo(&system)), "null").await);
    assert!(!may_read(orders(Shop::other(&system)), OURS).await);
    assert!(
        !may_read(system.get("/payment/gateway/getPaymentConfig.do?merchant=other"), OURS).await
    );
    assert!(!may_read(system.get("/ops/orders").bearer("demo-operator"), OURS).await);
}
