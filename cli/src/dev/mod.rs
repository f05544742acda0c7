//! `feiqian dev`: every function, DynamoDB, SQS and the channels, in one process.
//!
//! [`api_gateway`], [`lambda`] and [`roster`] open no socket, so a simulator can use them alone.

mod activity;
pub mod api_gateway;
mod channels;
mod clock;
mod command;
mod data;
mod dynamodb;
mod events;
mod front;
pub mod lambda;
mod loopback;
mod right_of_way;
pub mod roster;
mod sample;
mod server;
mod sqs;
mod system;
mod tasks;
mod timeline;
mod variables;

pub use command::Command;
pub use events::{QueueMessage, queue_event, schedule_event};
pub use loopback::Loopback;
pub use server::Server;
pub use system::{Options, RosterEdit, System, install};
pub use variables::Variables;
