//! The one executable of every Lambda function. `_HANDLER` says which it is.

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_runtime::Error> {
    feiqian_functions::run().await
}
