//! Why a sandbox could not be opened or its journal written.

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the sandbox's keys could not be made: {0}")]
    Generate(#[from] rcgen::Error),
    #[error("the sandbox's keys are damaged")]
    DamagedKeys,
    #[error("the sandbox's journal could not be used: {0}")]
    Journal(#[from] std::io::Error),
    #[error("line {line} of the sandbox's journal is damaged: {source}")]
    DamagedJournal { line: usize, source: serde_json::Error },
}
