//! Writing: one record, on the condition that it is unchanged, with all that must go with it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use aws_sdk_dynamodb::error::{BuildError, ProvideErrorMetadata};
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{ConditionCheck, Put, TransactWriteItem};

use super::item::{self, Item, text};
use super::queues::MAX_DELAY;
use super::{JobMessage, Record, Store, Stored};
use crate::error::{Error, Result};

/// How often a write is tried while it conflicts with other transactions.
const MAX_CONFLICT_TRIES: u32 = 20;
/// How often a rule is run again because another writer came first.
pub(crate) const MAX_RULE_RUNS: u32 = 64;

const CONDITION_FAILED: &str = "ConditionalCheckFailed";
const ABSENT: &str = "attribute_not_exists(pk)";

pub(crate) enum Commit<T> {
    Done(Stored<T>),
    /// A condition failed and nothing was written. This holds the record as it is now.
    Stale(Stored<T>),
    /// Only the wallet's condition failed.
    WalletRefused,
}

/// Writes and checks that succeed or fail with a record's own write.
pub(crate) struct ExtraWrites<'a> {
    pub(super) store: &'a Store,
    pub(super) actions: Vec<TransactWriteItem>,
    pub(super) wallet_action: Option<TransactWriteItem>,
    messages: Vec<JobMessage>,
}

pub(super) enum Written {
    Yes,
    ConditionFailed,
    WalletRefused,
    /// The write conflicted with a transaction, or was throttled inside one. The SDK retries
    /// neither.
    Conflict,
}

impl Written {
    /// Classifies the answer to a conditional write of one item. `call` names it in an error.
    pub(super) fn of<T>(
        call: &str,
        answer: Result<T, impl ProvideErrorMetadata + std::error::Error>,
    ) -> Result<Written> {
        let Err(error) = answer else { return Ok(Written::Yes) };
        match error.code() {
            Some("ConditionalCheckFailedException") => Ok(Written::ConditionFailed),
            Some("TransactionConflictException") => Ok(Written::Conflict),
            _ => Err(Error::aws(call, &error)),
        }
    }
}

impl ExtraWrites<'_> {
    /// Adds a put without a condition. The main record's condition already makes it happen only
    /// once.
    pub(crate) fn put<T: Record>(&mut self, record: T) -> Result<()> {
        self.replace(None, record)
    }

    /// As [`ExtraWrites::put`], in place of an item that may be there already.
    pub(crate) fn replace<T: Record>(
        &mut self,
        before: Option<&Stored<T>>,
        record: T,
    ) -> Result<()> {
        let stored = self.new_revision(before, record)?;
        let put = Put::builder().table_name(&self.store.table);
        let put = put.set_item(Some(item::encode(&stored)?)).build().map_err(invalid)?;
        self.actions.push(TransactWriteItem::builder().put(put).build());
        Ok(())
    }

    /// Adds a put that holds only if `before` is unchanged.
    pub(crate) fn update<T: Record>(&mut self, before: &Stored<T>, record: T) -> Result<()> {
        let after = self.new_revision(Some(before), record)?;
        let put = self.store.put_unless_changed(before, &after)?;
        self.actions.push(TransactWriteItem::builder().put(put).build());
        Ok(())
    }

    /// Adds a record from [`Store::prepare`], on the condition that no item has its key.
    pub(crate) fn insert<T: Record>(&mut self, prepared: &Stored<T>) -> Result<()> {
        let put = Put::builder().table_name(&self.store.table).condition_expression(ABSENT);
        let put = put.set_item(Some(item::encode(prepared)?)).build().map_err(invalid)?;
        self.actions.push(TransactWriteItem::builder().put(put).build());
        Ok(())
    }

    pub(crate) fn require_unchanged<T: Record>(&mut self, stored: &Stored<T>) -> Result<()> {
        let (condition, values) = unchanged(stored);
        let check = ConditionCheck::builder()
            .table_name(&self.store.table)
            .set_key(Some(stored.key().item()))
            .condition_expression(condition)
            .set_expression_attribute_values(values)
            .build()
            .map_err(invalid)?;
        self.actions.push(TransactWriteItem::builder().condition_check(check).build());
        Ok(())
    }

    /// Gives a record a new revision, and plans a message if its job is near and has none.
    fn new_revision<T: Record>(
        &mut self,
        before: Option<&Stored<T>>,
        value: T,
    ) -> Result<Stored<T>> {
        let world = &self.store.world;
        let job = value.indexing().job;
        let near_job = job.filter(|job| job.due <= world.now() + MAX_DELAY);
        let had_message =
            before.is_some_and(|before| before.has_message && before.indexing().job == job);
        if let Some(job) = near_job.filter(|_| !had_message) {
            self.messages.push(JobMessage::new(value.key(), job));
        }
        let unknown_parts =
            before.map(|before| item::next_unknown_parts(before, &value)).transpose()?;
        let (revision, unknown_parts) =
            (Some(world.random.hex(8)), unknown_parts.unwrap_or_default());
        Ok(Stored { value, revision, has_message: near_job.is_some(), unknown_parts })
    }
}

fn unchanged<T>(stored: &Stored<T>) -> (&'static str, Option<Item>) {
    match &stored.revision {
        Some(revision) => ("rev = :rev", Some(Item::from([(":rev".into(), text(revision))]))),
        None => (ABSENT, None),
    }
}

pub(super) fn invalid(error: BuildError) -> Error {
    Error::Internal(error.to_string())
}

pub(crate) fn too_much_contention() -> Error {
    Error::Unavailable("too many writers at once".into())
}

impl Store {
    pub(crate) fn extra_writes(&self) -> ExtraWrites<'_> {
        ExtraWrites { store: self, actions: Vec::new(), wallet_action: None, messages: Vec::new() }
    }

    /// A record without a job, as it will be once [`ExtraWrites::insert`] has stored it. It can then
    /// be changed without being read.
    pub(crate) fn prepare<T: Record>(&self, record: T) -> Stored<T> {
        Stored { revision: Some(self.world.random.hex(8)), ..Stored::unsaved(record) }
    }

    /// Changes one record, running `rule` again on a fresh copy whenever another writer wins.
    /// Nothing is written if the rule changes nothing in a saved record.
    pub(crate) async fn modify<T: Record, R>(
        &self,
        stored: Stored<T>,
        rule: impl FnMut(&mut T) -> R,
    ) -> Result<(Stored<T>, R)> {
        self.apply(false, stored, rule).await
    }

    /// Like [`Store::modify`], but writes even if nothing changed. The new revision makes a delayed
    /// earlier write fail, which could otherwise undo this one.
    pub(crate) async fn force_write<T: Record>(
        &self,
        stored: Stored<T>,
        rule: impl FnMut(&mut T),
    ) -> Result<()> {
        self.apply(true, stored, rule).await.map(drop)
    }

    async fn apply<T: Record, R>(
        &self,
        forces_write: bool,
        mut stored: Stored<T>,
        mut rule: impl FnMut(&mut T) -> R,
    ) -> Result<(Stored<T>, R)> {
        for round in 0..MAX_RULE_RUNS {
            let mut value = stored.value.clone();
            let result = rule(&mut value);
            if stored.is_saved() && value == stored.value && !forces_write {
                return Ok((stored, result));
            }
            match self.commit(&stored, value, self.extra_writes()).await? {
                Commit::Done(saved) => return Ok((saved, result)),
                Commit::Stale(fresh) => stored = fresh,
                Commit::WalletRefused => {}
            }
            self.world.back_off(round).await;
        }
        Err(too_much_contention())
    }

    /// Stores a record in place of whatever has its key.
    pub(crate) async fn overwrite<T: Record>(&self, record: T) -> Result<()> {
        let stored = self.get_or(record.clone()).await?;
        self.modify(stored, |stored| stored.clone_from(&record)).await.map(drop)
    }

    pub(crate) async fn commit<T: Record>(
        &self,
        before: &Stored<T>,
        value: T,
        mut extra_writes: ExtraWrites<'_>,
    ) -> Result<Commit<T>> {
        let after = extra_writes.new_revision(Some(before), value)?;
        let put = self.put_unless_changed(before, &after)?;
        match Box::pin(self.write(&put, &extra_writes)).await? {
            Written::Yes => {}
            Written::WalletRefused => return Ok(Commit::WalletRefused),
            Written::Conflict => return Err(too_much_contention()),
            Written::ConditionFailed => {
                // A try whose reply was lost makes the SDK's next try fail against our own write.
                let fresh = self.get_or(before.value.clone()).await?;
                if fresh.revision != after.revision {
                    return Ok(Commit::Stale(fresh));
                }
            }
        }
        Box::pin(self.queues.send(extra_writes.messages)).await;
        Ok(Commit::Done(after))
    }

    fn put_unless_changed<T: Record>(&self, before: &Stored<T>, after: &Stored<T>) -> Result<Put> {
        let (condition, values) = unchanged(before);
        Put::builder()
            .table_name(&self.table)
            .set_item(Some(item::encode(after)?))
            .condition_expression(condition)
            .set_expression_attribute_values(values)
            .build()
            .map_err(invalid)
    }

    async fn write(&self, put: &Put, extra_writes: &ExtraWrites<'_>) -> Result<Written> {
        let is_alone = extra_writes.actions.is_empty() && extra_writes.wallet_action.is_none();
        let tries = Arc::new(AtomicU32::new(0));
        for round in 0..MAX_CONFLICT_TRIES {
            let written = if is_alone {
                self.put_alone(put).await?
            } else {
                self.transact(put, extra_writes, tries.clone()).await?
            };
            match written {
                // A try that the SDK timed out on may still arrive and find enough in the wallet,
                // so this refusal is not final. Other failed conditions are final, because the
                // record's revision has changed.
                Written::WalletRefused if tries.load(Ordering::Relaxed) > round + 1 => {
                    return Err(Error::Unavailable("an earlier try may still take effect".into()));
                }
                Written::Conflict => self.world.back_off(round).await,
                written => return Ok(written),
            }
        }
        Ok(Written::Conflict)
    }

    /// Writes without a transaction, which costs half as much.
    async fn put_alone(&self, put: &Put) -> Result<Written> {
        let request = self
            .client
            .put_item()
            .table_name(&self.table)
            .set_item(Some(put.item.clone()))
            .set_condition_expression(put.condition_expression.clone())
            .set_expression_attribute_values(put.expression_attribute_values.clone());
        Written::of("PutItem", Box::pin(request.send()).await)
    }

    /// Adds to `tries` each time that the SDK sends it.
    async fn transact(
        &self,
        put: &Put,
        extra_writes: &ExtraWrites<'_>,
        tries: Arc<AtomicU32>,
    ) -> Result<Written> {
        let mut actions = vec![TransactWriteItem::builder().put(put.clone()).build()];
        actions.extend(extra_writes.actions.iter().chain(&extra_writes.wallet_action).cloned());
        let request = self.client.transact_write_items().set_transact_items(Some(actions));
        let request = request.customize().mutate_request(move |_| {
            tries.fetch_add(1, Ordering::Relaxed);
        });
        let Err(error) = Box::pin(request.send()).await else { return Ok(Written::Yes) };
        let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) =
            error.as_service_error()
        else {
            return Err(Error::aws("TransactWriteItems", &error));
        };
        let codes: Vec<&str> =
            cancelled.cancellation_reasons().iter().map(|it| it.code().unwrap_or("None")).collect();
        let mut others = codes.iter().take(1 + extra_writes.actions.len());
        if others.clone().any(|code| *code == CONDITION_FAILED) {
            Ok(Written::ConditionFailed)
        } else if others.all(|code| *code == "None") && codes.contains(&CONDITION_FAILED) {
            Ok(Written::WalletRefused)
        } else if codes.contains(&"ValidationError") {
            Err(Error::Internal(format!("the table refused a transaction: {cancelled}")))
        } else {
            Ok(Written::Conflict)
        }
    }
}
