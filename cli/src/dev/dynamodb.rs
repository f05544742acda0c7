//! The embedded DynamoDB.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use dynoxide::Database;

use super::server::Server;
use super::tasks::Tasks;

const TTL_SWEEP_GAP: Duration = Duration::from_mins(10);

/// Serves the database in `file`, or one in memory, and gives its URL.
pub(super) async fn start(file: Option<&Path>, tasks: &Tasks) -> Result<String> {
    let database = match file {
        None => Database::memory()?,
        Some(file) => {
            let unusable = || format!("cannot open the database {}", file.display());
            Database::new(file.to_str().with_context(unusable)?).with_context(unusable)?
        }
    };
    let server = Server::bind(0).await?;
    let url = server.url();
    tasks.spawn(sweep_expired_items(database.clone()));
    tasks.spawn(async move {
        // The server's connections outlive this task unless they are told that it was dropped.
        let (_running, stopped) = tokio::sync::oneshot::channel::<()>();
        let stop = async { stopped.await.unwrap_or_default() };
        let serving = dynoxide::server::serve_with_shutdown(server.into_listener(), database, stop);
        if let Err(error) = serving.await {
            tracing::error!(%error, "the embedded DynamoDB stopped");
        }
    });
    Ok(url)
}

/// On real time, which is never ahead of the dev clock, so no item goes early.
async fn sweep_expired_items(database: Database) {
    loop {
        tokio::time::sleep(TTL_SWEEP_GAP).await;
        let database = database.clone();
        if let Ok(Err(error)) = tokio::task::spawn_blocking(move || database.sweep_ttl()).await {
            tracing::warn!(%error, "cannot delete expired items");
        }
    }
}
