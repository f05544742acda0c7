//! The `feiqian` executable.

use std::process::ExitCode;

use clap::Parser;

/// A payment gateway for WeChat Pay, Alipay and Shouqianba.
#[derive(Parser)]
#[command(name = "feiqian", version)]
enum Command {
    Dev(feiqian::dev::Command),
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Dev(command) => command.run().await,
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
