//! The functions that no caller waits for: the dispatcher and the queues' workers.

use feiqian_shared::model::Api;
use feiqian_shared::payments::notifications::NotificationFormat;
use feiqian_shared::{Gateway, Result};
use futures_util::future::join_all;
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
pub(crate) struct Batch {
    #[serde(rename = "Records")]
    messages: Vec<Message>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Message {
    message_id: String,
    #[serde(default)]
    body: String,
}

pub(crate) async fn dispatch(gateway: &Gateway) -> Result<()> {
    gateway.jobs().dispatch().await
}

/// Runs a batch's messages side by side, so that a slow one delays no other, and names those that
/// SQS is to deliver again.
pub(crate) async fn work(gateway: &Gateway, batch: Batch) -> Value {
    let runs = batch.messages.iter().map(|message| async {
        let error = gateway.jobs().run(&message.body, wording).await.err()?;
        tracing::error!(%error, job = message.body, "a job failed");
        Some(json!({ "itemIdentifier": message.message_id }))
    });
    let failures: Vec<Value> = join_all(runs).await.into_iter().flatten().collect();
    json!({ "batchItemFailures": failures })
}

fn wording(api: Api) -> Option<&'static NotificationFormat> {
    match api {
        Api::Kiosk => None,

        Api::Pos => Some(&crate::pos::WORDING),

        Api::App => Some(&crate::app::WORDING),

        Api::Wallet => Some(&crate::wallet::WORDING),

        Api::Shop => Some(&crate::shop::WORDING),
    }
}
