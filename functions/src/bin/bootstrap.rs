//! The one executable of every Lambda function. `_HANDLER` selects the function.

/// The AWS SDK makes many small allocations, which mimalloc serves faster than glibc.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_runtime::Error> {
    feiqian_functions::run().await
}
