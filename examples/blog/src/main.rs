//! A small blog with logins, roles, voters and an API.

mod account;
mod api;
mod database;
mod error;
mod model;
mod page;
mod posts;
mod security;
mod seed;
mod upgrade;
mod voters;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use assize::BoxError;
use assize::console::SecurityCommand;
use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize_accounts::AccountPages;
use axum::middleware::from_fn_with_state;
use clap::{Parser, Subcommand};
use tokio::net::TcpListener;

use crate::database::Database;
use crate::error::AppError;
use crate::page::Templates;

#[derive(Parser)]
#[command(about = "A blog that shows assize at work")]
struct Options {
    /// The port on 127.0.0.1; 0 takes a free one
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// sqlite:FILE or postgres://...
    #[arg(long, value_name = "URL", default_value = "sqlite::memory:")]
    database: String,
    /// Keep sessions and login attempts in Redis, and not in the database
    #[arg(long, value_name = "URL")]
    redis: Option<String>,
    /// A security.yaml in place of the built-in one
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The address of a reverse proxy, whose X-Forwarded-For, -Proto and -Prefix are believed
    #[arg(long, value_name = "ADDRESS")]
    proxy: Option<String>,
    /// Where the public finds the blog, such as https://example.com/blog, for links in mail
    #[arg(long, value_name = "URL")]
    origin: Option<String>,
    /// Send mail through this server, such as smtp://127.0.0.1:1025, and do not print it
    #[arg(long, value_name = "URL")]
    smtp: Option<String>,
    /// Show every decision at /_security
    #[arg(long)]
    profiler: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Security(SecurityCommand),
}

struct App {
    database: Database,
    templates: Templates,
}

#[tokio::main]
async fn main() -> ExitCode {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
    run(Options::parse()).await.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

async fn run(options: Options) -> Result<ExitCode, BoxError> {
    let database = Database::connect(&options.database).await?;
    let templates = page::templates()?;
    // A subcommand serves nothing, so take any free port: the usual one may be in use.
    let port = if options.command.is_some() {
        0
    } else {
        options.port
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener =
        listener.map_err(|error| format!("port {port}: {error}; choose another with --port"))?;
    let own_origin = format!("http://{}", listener.local_addr()?);

    let origin = options.origin.as_deref().unwrap_or(&own_origin);
    let accounts = account::options(&database, origin, options.smtp.as_deref())?;
    // Browsers do not allow passkeys on an IP address, so use `localhost`.
    let local = format!("http://localhost:{}", listener.local_addr()?.port());
    let passkey_origin = if origin.contains("//127.0.0.1") {
        &local
    } else {
        origin
    };
    let layer = security::layer(
        &options,
        passkey_origin,
        &database,
        &accounts,
        templates.clone(),
    )
    .await?;
    let pages = account::pages(accounts, &layer).await?;
    let routes =
        routes(pages.as_ref()).layer(from_fn_with_state(templates.clone(), error::as_a_page));
    if let Some(Command::Security(command)) = options.command {
        return Ok(command.run_with(&routes.audit(&layer)));
    }
    seed::fill(&database, layer.hashers()).await?;
    if let Some(pages) = &pages {
        upgrade::recovery_codes(&database, pages).await?;
    }
    // A `--config` file may leave routes without a rule, so the audit only warns about them.
    let mode = match options.config {
        Some(_) => AuditMode::Warn,
        None => AuditMode::Strict,
    };
    let router = routes.into_router(layer, mode)?;
    println!(
        "The blog is at {own_origin}\nFor passkeys, open it as {passkey_origin}\n{}",
        seed::ACCOUNTS_NOTE
    );

    let router = router.with_state(Arc::new(App {
        database,
        templates,
    }));
    axum::serve(
        listener,
        router.into_make_service_with_connect_info::<SocketAddr>(),
    )
    .await?;
    Ok(ExitCode::SUCCESS)
}

/// The layer itself answers the POSTs that log in, log out and switch users.
fn routes(account_pages: Option<&AccountPages>) -> Routes<Arc<App>> {
    Routes::new()
        .route("/", get(posts::list).checked_by_handler())
        .route(
            "/posts/new",
            get(posts::write_form)
                .post(posts::write)
                .route_layer(CheckCsrf::new("edit")),
        )
        .route("/posts/{id}", get(posts::show))
        .route(
            "/posts/{id}/edit",
            get(posts::edit_form)
                .post(posts::edit)
                .route_layer(CheckCsrf::new("edit")),
        )
        .route("/premium", get(posts::premium))
        .route("/security/vault", get(account::vault))
        .route("/admin", get(account::list))
        .route("/style.css", get(page::stylesheet).public())
        .route("/api/posts", get(api::list).checked_by_handler())
        .route("/api/posts/{id}", get(api::show))
        .merge(account_pages.map(AccountPages::routes).unwrap_or_default())
        .public_fallback(async || AppError::NotFound)
}
