//! The table's keys and indexes. A test holds template.yaml to them.

use aws_sdk_dynamodb::error::BuildError;
use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, GlobalSecondaryIndex, KeySchemaElement, KeyType, Projection,
    ProjectionType, ScalarAttributeType, TimeToLiveSpecification,
};

use crate::error::{Error, Result};

/// Every index is sparse and sorted by time. None is trusted for uniqueness or money.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Index {
    /// Jobs, by when they are due.
    Job,
    /// A merchant's orders, refunds and so on.
    List,
    /// Whatever bears a number that a merchant or a channel gave it.
    Number,
    /// A user's orders, and a wallet's ledger entries.
    Owner,
    /// What waits or needs a person.
    Flag,
}

impl Index {
    const ALL: [Index; 5] = [Index::Job, Index::List, Index::Number, Index::Owner, Index::Flag];

    pub(super) fn name(self) -> String {
        format!("by-{}", self.partition_attribute())
    }

    pub(super) const fn partition_attribute(self) -> &'static str {
        match self {
            Index::Job => "job",
            Index::List => "list",
            Index::Number => "number",
            Index::Owner => "owner",
            Index::Flag => "flag",
        }
    }

    pub(super) const fn sort_attribute(self) -> &'static str {
        if matches!(self, Index::Job) { "due" } else { "at" }
    }

    fn definition(self) -> Result<GlobalSecondaryIndex, BuildError> {
        let projection = match self {
            Index::Number | Index::Owner => {
                Projection::builder().projection_type(ProjectionType::KeysOnly)
            }
            Index::Job => include("wake"),
            Index::List | Index::Flag => include("summary"),
        };
        GlobalSecondaryIndex::builder()
            .index_name(self.name())
            .set_key_schema(Some(key_schema(self.partition_attribute(), self.sort_attribute())?))
            .projection(projection.build())
            .build()
    }
}

fn include(attribute: &str) -> aws_sdk_dynamodb::types::builders::ProjectionBuilder {
    Projection::builder().projection_type(ProjectionType::Include).non_key_attributes(attribute)
}

fn key_schema(partition: &str, sort: &str) -> Result<Vec<KeySchemaElement>, BuildError> {
    [(partition, KeyType::Hash), (sort, KeyType::Range)]
        .into_iter()
        .map(|(name, kind)| KeySchemaElement::builder().attribute_name(name).key_type(kind).build())
        .collect()
}

fn attributes() -> Result<Vec<AttributeDefinition>, BuildError> {
    let text = ["pk", "sk"].into_iter().chain(Index::ALL.map(Index::partition_attribute));
    text.map(|name| (name, ScalarAttributeType::S))
        .chain(["at", "due"].map(|name| (name, ScalarAttributeType::N)))
        .map(|(name, kind)| {
            AttributeDefinition::builder().attribute_name(name).attribute_type(kind).build()
        })
        .collect()
}

/// Creates the table unless it is there. On AWS the template does this instead.
pub async fn create_table(client: &aws_sdk_dynamodb::Client, name: &str) -> Result<()> {
    let invalid = |error: BuildError| Error::Internal(error.to_string());
    let indexes: Result<_, _> = Index::ALL.into_iter().map(Index::definition).collect();
    let created = client
        .create_table()
        .table_name(name)
        .billing_mode(BillingMode::PayPerRequest)
        .set_attribute_definitions(Some(attributes().map_err(invalid)?))
        .set_key_schema(Some(key_schema("pk", "sk").map_err(invalid)?))
        .set_global_secondary_indexes(Some(indexes.map_err(invalid)?))
        .send()
        .await;
    match created.map_err(|error| error.into_service_error()) {
        Ok(_) => {}
        Err(error) if error.is_resource_in_use_exception() => return Ok(()),
        Err(error) => return Err(Error::aws("CreateTable", &error)),
    }
    let expiry = TimeToLiveSpecification::builder().enabled(true).attribute_name("ttl").build();
    let request = client.update_time_to_live().table_name(name);
    let updated = request.time_to_live_specification(expiry.map_err(invalid)?).send().await;
    updated.map(drop).map_err(|error| Error::aws("UpdateTimeToLive", &error))
}
