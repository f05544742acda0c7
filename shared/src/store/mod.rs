//! The DynamoDB table, and the SQS queues that wake workers for the jobs in it.
//!
//! The SDK's futures are boxed. They are large, and every caller's future would otherwise hold
//! them, which overflows the stack of an unoptimised build.

mod bulk;
mod commit;
mod item;
pub(crate) mod layout;
mod page;
mod queues;
mod read;
mod schema;
mod unknown;
mod wallet;

use std::sync::Arc;

pub(crate) use bulk::{Inspected, Position};
pub(crate) use commit::{Commit, Companions, RACE_ROUNDS, lost_every_race};
pub use item::Stored;
pub(crate) use item::{Indexing, Key, Record, WakeState};
pub(crate) use page::Newest;
pub use page::{MAX_PAGE_SIZE, Page, Paging};
pub(crate) use queues::Wake;
pub(crate) use read::{Listed, PARALLEL_READS};
pub(crate) use schema::Index;
pub use schema::create_table;
pub(crate) use unknown::skip_unknown;
pub(crate) use wallet::wallet_key;

use crate::environment::Environment;
use crate::world::World;
use queues::Queues;

#[derive(Clone)]
pub(crate) struct Store {
    client: aws_sdk_dynamodb::Client,
    table: String,
    pub(crate) queues: Arc<Queues>,
    world: World,
}

impl Store {
    pub(crate) fn new(environment: &Environment, world: &World) -> Store {
        Store {
            client: environment.aws.dynamodb(world),
            table: environment.table.clone(),
            queues: Arc::new(Queues::new(environment, world)),
            world: world.clone(),
        }
    }
}
