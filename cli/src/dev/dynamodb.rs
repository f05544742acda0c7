//! The embedded DynamoDB.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use dynoxide::actions::scan::ScanRequest;
use dynoxide::{AttributeValue, Database, Item};
use feiqian_shared::model::Queue;
use feiqian_shared::time::Timestamp;

use super::server::Server;
use super::tasks::Tasks;
use super::variables::Variables;

const TTL_SWEEP_GAP: Duration = Duration::from_mins(10);

pub(super) struct DynamoDb {
    pub(super) url: String,
    database: Database,
}

/// A row of the table's job index.
pub(super) struct IndexedJob {
    pub(super) due: Timestamp,
    /// Whether the job's SQS message was sent when the job was stored.
    pub(super) has_message: bool,
}

impl DynamoDb {
    /// Serves the database in `file`, or one in memory.
    pub(super) async fn start(file: Option<&Path>, tasks: &Tasks) -> Result<DynamoDb> {
        let database = match file {
            None => Database::memory()?,
            Some(file) => {
                let unusable = || format!("cannot open the database {}", file.display());
                Database::new(file.to_str().with_context(unusable)?).with_context(unusable)?
            }
        };
        let server = Server::bind(0).await?;
        let url = server.url();
        tasks.spawn(serve(server, database.clone()));
        tasks.spawn(sweep_expired_items(database.clone()));
        Ok(DynamoDb { url, database })
    }

    /// Reads the job index directly from the database, because advancing the clock needs it at
    /// almost every step. Querying each shard through the SDK would take several times as long as
    /// the jobs.
    pub(super) fn jobs(&self) -> Result<Vec<IndexedJob>> {
        let (mut jobs, mut exclusive_start_key) = (Vec::new(), None);
        loop {
            let page = self.database.scan(ScanRequest {
                table_name: Variables::TABLE.into(),
                index_name: Some("by-job".into()),
                exclusive_start_key,
                ..Default::default()
            })?;
            for item in page.items.iter().flatten() {
                jobs.push(indexed_job(item).context("the job index has an unknown form")?);
            }
            exclusive_start_key = page.last_evaluated_key;
            if exclusive_start_key.is_none() {
                return Ok(jobs);
            }
        }
    }
}

/// `None` if the row is malformed, which the caller reports.
fn indexed_job(item: &Item) -> Option<IndexedJob> {
    let (AttributeValue::N(due), AttributeValue::S(wake)) = (item.get("due")?, item.get("wake")?)
    else {
        return None;
    };
    let (_, has_message): (Queue, bool) = serde_json::from_str(wake).ok()?;
    Some(IndexedJob { due: Timestamp::from_millis(due.parse().ok()?), has_message })
}

async fn serve(server: Server, database: Database) {
    // Dropping this task drops `_running`, which closes the server's connections. The receiver's
    // error is that signal, not a failure.
    let (_running, stopped) = tokio::sync::oneshot::channel::<()>();
    let stop = async { stopped.await.unwrap_or_default() };
    let serving = dynoxide::server::serve_with_shutdown(server.into_listener(), database, stop);
    if let Err(error) = serving.await {
        tracing::error!(%error, "the embedded DynamoDB stopped");
    }
}

/// Sweeps by real time, which is never ahead of the dev clock, so no item is deleted early.
async fn sweep_expired_items(database: Database) {
    loop {
        tokio::time::sleep(TTL_SWEEP_GAP).await;
        let database = database.clone();
        // The outer error is a panic, which the panic hook has printed, or a shutdown.
        if let Ok(Err(error)) = tokio::task::spawn_blocking(move || database.sweep_ttl()).await {
            tracing::warn!(%error, "cannot delete expired items");
        }
    }
}
