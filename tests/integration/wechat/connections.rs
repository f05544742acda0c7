//! Unreachable hosts, idle connections and TLS.

use std::net::Ipv4Addr;
use std::time::Duration;

use bytes::Bytes;
use feiqian::dev::Server;
use feiqian_shared::world::{Network, Outgoing, Transport};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpSocket};

use super::tls::TlsProxy;
use super::{calls, last_trade};
use crate::app::client::{self as app, DEMO};
use crate::changes::apply;
use crate::harness::{MAX_WAIT, System};
use crate::kiosk::device::Device;
use crate::pos::summarize;
use crate::pos::till::{Route, Till, Wallet};

/// Sets `other`'s WeChat hosts, and the deployment's roots.
async fn connect(system: &System, base_url: &str, backup_url: Value, tls_roots: Value) {
    apply(system, |config| {
        config["tls_roots"] = tls_roots;
        let wechat = &mut config["merchants"]["other"]["wechat"];
        (wechat["base_url"], wechat["backup_url"]) = (json!(base_url), backup_url);
    })
    .await;
}

async fn sell_and_void(system: &System) {
    let till = Till::new(system, Route::Direct);
    let paid = till.pay("A", &Wallet::Wechat.barcode("00")).await;
    assert_eq!(summarize(&paid), "PAY_SUCCESS SUCCESS PAID");
    assert_eq!(summarize(&till.revoke("A").await), "CANCEL_SUCCESS SUCCESS CANCELED");
    assert_eq!(last_trade(system).await["reversed"], true);
}

#[tokio::test]
async fn the_backup_host_serves_when_the_main_one_refuses_connections() {
    let system = System::start().await;
    // Bound, so that nobody else has the port, but not listening.
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    let dead = format!("http://{}", socket.local_addr().unwrap());
    connect(&system, &dead, json!(system.sandbox_url), Value::Null).await;
    system.pay(&Device::other(&system).order("A").await["codeUrl"]).await;
    sell_and_void(&system).await;
    assert_eq!(calls(&system, "create").await, 2);
}

#[tokio::test]
async fn the_backup_host_serves_when_the_main_ones_tls_handshake_hangs() {
    let system = System::start().await;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let silent = format!("https://{}", listener.local_addr().unwrap());
    connect(&system, &silent, json!(system.sandbox_url), Value::Null).await;
    let paid = Till::new(&system, Route::Direct).pay("A", &Wallet::Wechat.barcode("00")).await;
    assert_eq!(summarize(&paid), "PAY_SUCCESS SUCCESS PAID");
}

#[tokio::test]
async fn a_request_that_may_have_arrived_is_not_sent_to_the_backup_host() {
    let system = System::start().await;
    let (backup, device) = (system.merchant_server("").await, Device::other(&system));
    connect(&system, &system.sandbox_url, json!(backup.url), Value::Null).await;
    system.fault("wechat", "create", "lose_reply", 1).await;
    assert_ne!(device.send(&device.body("A")).await.status, 200);
    assert_eq!((calls(&system, "create").await, backup.received().len()), (1, 0));
}

#[tokio::test]
async fn a_connection_is_not_used_again_after_seven_idle_seconds() {
    let server = Server::bind(0).await.unwrap();
    let (url, network) = (server.url(), Network::default());
    tokio::spawn(
        server.serve(|_, peer| async move { Some(http::Response::new(peer.to_string().into())) }),
    );
    let connection_after = async |idle_secs| {
        // The last connection must be back in the pool first.
        tokio::task::yield_now().await;
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(idle_secs)).await;
        tokio::time::resume();
        let request = http::Request::get(&url).body(Bytes::new()).unwrap();
        network.send(Outgoing::new(request, MAX_WAIT), 100).await.unwrap().into_body()
    };
    let first = connection_after(0).await;
    assert_eq!(connection_after(1).await, first);
    assert_ne!(connection_after(7).await, first);
}

#[tokio::test]
async fn tls_needs_a_trusted_root_and_only_a_reversal_shows_the_client_certificate() {
    let system = System::start().await;
    let (proxy, device) = (TlsProxy::for_sandbox(&system).await, Device::other(&system));
    connect(&system, &proxy.url, Value::Null, Value::Null).await;
    assert_ne!(device.send(&device.body("A")).await.status, 200);
    assert_eq!(calls(&system, "create").await, 0);

    connect(&system, &proxy.url, Value::Null, json!(proxy.root)).await;
    system.pay(&device.order("B").await["codeUrl"]).await;
    sell_and_void(&system).await;
    assert_eq!(proxy.identified_paths(), ["/secapi/pay/reverse"]);
}

#[tokio::test]
async fn an_added_root_serves_for_notifications_too() {
    let system = System::start().await;
    let server = system.merchant_server("success").await;
    let proxy = TlsProxy::for_url(&system, &server.url).await;
    apply(&system, |config| config["tls_roots"] = json!(proxy.root)).await;
    let order = DEMO.order("A", "WechatSDK", 1000, json!({ "asyncUrl": proxy.url }));
    system.pay(app::handle(&app::data(&DEMO.dopay(&system, &order).await))).await;
    system.advance(0).await;
    assert_eq!(server.received().len(), 1);
}
