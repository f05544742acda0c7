//! The functions' own CPU time for a warm payment: order, callback and notification.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use feiqian::dev::Server;
use feiqian_shared::signing::rsa::{PrivateKey, PublicKey};
use feiqian_tests::System;
use http::{Request, Response};
use serde_json::{Value, json};
use tokio::process::Command;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::lambda::{Lambda, bootstrap, variables};
use crate::process::{cpu_time, megabytes, packaged};
use crate::requests::{app_order, prepay_id};
use crate::{against_target, report};

const WARM_UP: u32 = 20;
const PAYMENTS: u32 = 1000;
/// A payment's CPU time, in invocations of the bare function.
const TARGET: f64 = 7.0;
const HANDLERS: [&str; 3] = ["app.pay", "webhooks.wechat", "workers.notifications"];

pub(crate) async fn measure() {
    // These servers receive the callbacks and SQS messages and pass them to the functions under
    // measurement.
    let (callbacks, queues) = (Server::bind(0).await.unwrap(), Server::bind(0).await.unwrap());
    let public_url = callbacks.url();
    let setup =
        System::setup().edit_config(move |config| config.public_url = Some(public_url.clone()));
    let system = setup.start().await;
    let mut variables = variables(system.data());
    variables.insert("AWS_ENDPOINT_URL_SQS".into(), queues.url());
    let mut functions = Vec::new();
    for handler in HANDLERS {
        functions.push(Arc::new(Lambda::start(bootstrap(handler), &variables).await));
    }
    let bare = Lambda::start(Command::new(packaged("bare")), &variables).await;
    let (order, webhook, worker) = (&functions[0], functions[1].clone(), &functions[2]);

    let (sent, mut messages) = mpsc::unbounded_channel();
    let mut servers = JoinSet::new();
    servers.spawn(callbacks.serve(move |callback: Request<Bytes>, _| {
        let webhook = webhook.clone();
        async move { Some(Response::new(webhook.request(&callback).await.to_string().into())) }
    }));
    servers.spawn(queues.serve(move |batch: Request<Bytes>, _| {
        let batch: Value = serde_json::from_slice(batch.body()).unwrap();
        if batch["QueueUrl"].as_str().unwrap().contains("notifications") {
            sent.send(batch["Entries"][0]["MessageBody"].clone()).unwrap();
        }
        async { Some(Response::new(r#"{"Successful":[],"Failed":[]}"#.into())) }
    }));

    let merchant = system.merchant_server("SUCCESS").await;
    let spent = || functions.iter().map(|function| cpu_time(function.pid())).collect::<Vec<_>>();
    let peaks = || functions.iter().map(|it| megabytes(it.pid(), "VmHWM")).collect::<Vec<_>>();
    let (mut warm, mut warm_peaks, mut bare_warm) = (spent(), peaks(), Duration::ZERO);
    for number in 0..WARM_UP + PAYMENTS {
        if number == WARM_UP {
            (warm, warm_peaks, bare_warm) = (spent(), peaks(), cpu_time(bare.pid()));
        }
        let placed = order.request(&app_order(&number.to_string(), &merchant.url)).await;
        system.pay(prepay_id(&placed)).await;
        let message = json!({"messageId": "1", "body": messages.recv().await.unwrap()});
        worker.invoke(&json!({ "Records": [message] })).await;
        bare.invoke(&Value::Null).await;
    }
    assert_eq!(merchant.received().len(), usize::try_from(WARM_UP + PAYMENTS).unwrap());

    let each = |time: Duration| (time / PAYMENTS).as_secs_f64() * 1000.0;
    let mut total = 0.0;
    for (index, end) in spent().into_iter().enumerate() {
        let (time, peak) = (each(end - warm[index]), peaks()[index]);
        let memory =
            format!("peak {:.1} MB when warm and {peak:.1} MB at the end", warm_peaks[index]);
        report(HANDLERS[index], format!("{time:.2} ms, {memory}"));
        total += time;
    }
    let rsa = each(rsa_alone(&system));
    report("A payment", format!("{total:.2} ms: {:.1} times its RSA ({rsa:.2} ms)", total / rsa));
    let bare = each(cpu_time(bare.pid()) - bare_warm);
    report("Bare Rust, for one GetItem", format!("{bare:.2} ms"));
    let ratio = total / bare;
    report(
        "A payment against bare Rust",
        format!("{ratio:.2} times ({})", against_target(ratio, TARGET)),
    );
}

/// A payment signs its request and the SDK's parameters, and verifies a reply and a callback.
fn rsa_alone(system: &System) -> Duration {
    let merchants = system.merchants_config().merchants.values();
    let account = merchants.filter_map(|merchant| merchant.wechat.as_ref()).next().unwrap();
    let private = PrivateKey::parse(account.private_key.expose()).unwrap();
    let public = PublicKey::parse(account.certificate.as_ref().unwrap()).unwrap();
    let began = Instant::now();
    for _ in 0..2 * PAYMENTS {
        assert!(public.verify(b"message", &private.sign(b"message")));
    }
    began.elapsed()
}
