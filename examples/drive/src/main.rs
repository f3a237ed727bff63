use std::process::ExitCode;

use assize::BoxError;
use assize::console::SecurityCommand;
use clap::{Parser, Subcommand};
use tokio::net::TcpListener;

/// A shared drive with sample data. Without a command, it serves its pages.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// List the voters, relations and routes
    Security(SecurityCommand),
}

#[tokio::main]
async fn main() -> Result<ExitCode, BoxError> {
    let (arguments, pool) = (Arguments::parse(), drive::sample_database().await?);
    if let Some(Command::Security(command)) = arguments.command {
        return Ok(command.run_with(&drive::routes().audit(&drive::layer(&pool)?)));
    }
    let listener = TcpListener::bind("127.0.0.1:3006").await?;
    println!(
        "Open http://127.0.0.1:3006 as admin, lead or engineer, with {}",
        drive::PASSWORD
    );
    // The login throttle counts by the client's address.
    let app = drive::app(pool)?.into_make_service_with_connect_info::<std::net::SocketAddr>();
    axum::serve(listener, app).await?;
    Ok(ExitCode::SUCCESS)
}
