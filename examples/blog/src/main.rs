//! A small blog with logins, roles, voters and an API.

mod account;
mod api;
mod database;
mod error;
mod model;
mod page;
mod posts;
mod registration;
mod security;
mod seed;
mod sessions;
mod two_factor;
mod voters;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use assize::BoxError;
use assize::authentication::{Secrets, UrlSigner};
use assize::console::SecurityCommand;
use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{AuditMode, Routes, get};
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
    verification: UrlSigner,
    /// For links in mail, which must not be built from a request's Host header.
    origin: String,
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
    let layer = security::layer(&options, &database, templates.clone()).await?;
    if let Some(Command::Security(command)) = options.command {
        return Ok(command.run_with(&routes().audit(&layer)));
    }
    let secret = seed::fill(&database, layer.hashers()).await?;
    // Another file may have other ideas of what is public.
    let mode = match options.config {
        Some(_) => AuditMode::Warn,
        None => AuditMode::Strict,
    };
    let router = routes().into_router(layer, mode)?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await;
    let listener = listener
        .map_err(|error| format!("port {}: {error}; choose another with --port", options.port))?;
    let own_origin = format!("http://{}", listener.local_addr()?);
    println!("The blog is at {own_origin}\n{}", seed::ACCOUNTS_NOTE);
    let app = App {
        database,
        templates,
        verification: UrlSigner::new(Secrets::new(secret)?, "verify e-mail"),
        origin: options.origin.unwrap_or(own_origin),
    };

    let router = router.with_state(Arc::new(app));
    axum::serve(
        listener,
        router.into_make_service_with_connect_info::<SocketAddr>(),
    )
    .await?;
    Ok(ExitCode::SUCCESS)
}

/// The layer itself answers the POSTs that log in, log out and switch users.
fn routes() -> Routes<Arc<App>> {
    Routes::new()
        .route("/", get(posts::list).checked_by_handler())
        .route("/posts/{id}", get(posts::show))
        .route(
            "/posts/{id}/edit",
            get(posts::edit_form)
                .post(posts::edit)
                .route_layer(CheckCsrf::new("edit")),
        )
        .route("/premium", get(posts::premium))
        .route("/login", get(account::login_form).public())
        .route("/account", get(account::show))
        .route(
            "/account/password",
            get(account::password_form).post(account::change_password),
        )
        .route("/2fa", get(two_factor::code_form))
        .route(
            "/security/two-factor",
            get(two_factor::setup_form)
                .post(two_factor::confirm)
                .route_layer(CheckCsrf::new("setup")),
        )
        .route(
            "/security/sessions",
            get(sessions::list)
                .post(sessions::end)
                .route_layer(CheckCsrf::new("sessions")),
        )
        .route("/security/vault", get(account::vault))
        .route("/admin", get(account::list))
        .route(
            "/register",
            get(registration::form)
                .post(registration::register)
                .public(),
        )
        .route("/verify", get(registration::verify).public())
        .route("/api/posts", get(api::list).checked_by_handler())
        .route("/api/posts/{id}", get(api::show))
        .public_fallback(async || AppError::NotFound)
}
