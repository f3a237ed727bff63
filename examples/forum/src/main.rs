use std::process::ExitCode;

use assize::BoxError;
use assize::console::SecurityCommand;
use clap::{Parser, Subcommand};
use forum::Database;
use tokio::net::TcpListener;

/// A forum with sample data. Without a command, it serves its JSON API.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// List the voters, guards and routes
    Security(SecurityCommand),
}

#[tokio::main]
async fn main() -> Result<ExitCode, BoxError> {
    let (arguments, database) = (Arguments::parse(), Database::with_sample_data().await?);
    if let Some(Command::Security(command)) = arguments.command {
        return Ok(command.run_with(&forum::routes().audit(&forum::layer(&database)?)));
    }
    let listener = TcpListener::bind("127.0.0.1:3004").await?;
    println!("curl -H 'Authorization: Bearer demo-member' http://127.0.0.1:3004/threads");
    axum::serve(listener, forum::app(database)?).await?;
    Ok(ExitCode::SUCCESS)
}
