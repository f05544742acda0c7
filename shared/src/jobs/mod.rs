//! The dispatcher, and what each worker does.
//!
//! A job is a record with a due time. A message only says which record to look at, and the record
//! decides whether there is anything to do. An interim poll's message also names a trade to query.

mod dispatcher;
mod trouble;
mod worker;

pub use dispatcher::ALARMINGLY_LATE;

use crate::gateway::Gateway;

pub struct Jobs<'a> {
    gateway: &'a Gateway,
}

impl Gateway {
    pub fn jobs(&self) -> Jobs<'_> {
        Jobs { gateway: self }
    }
}
