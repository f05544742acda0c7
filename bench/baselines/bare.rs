//! The minimal Rust function: one GetItem, through the same clients as the gateway's.

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian_shared::Environment;
use lambda_runtime::{Error, LambdaEvent, service_fn};
use serde_json::{Value, json};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let environment = &Environment::from_variables(|name| std::env::var(name).ok())?;
    let client = &environment.aws.dynamodb(&environment.world());
    let get = |_: LambdaEvent<Value>| async move {
        let key = AttributeValue::S("DIRECTORY".into());
        let request = client.get_item().table_name(&environment.table).consistent_read(true);
        let found = request.key("pk", key.clone()).key("sk", key).send().await?.item.is_some();
        Ok::<_, Error>(json!({ "statusCode": if found { 200 } else { 404 } }))
    };
    lambda_runtime::run(service_fn(get)).await
}
