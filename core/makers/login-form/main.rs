mod login;

use std::net::SocketAddr;

use assize::authentication::{MemoryProvider, MemoryUser};
use assize::http::SecurityLayer;
use assize::integration::axum::CurrentUser;
use assize::{Authorizer, BoxError, User};
use axum::{Router, routing::get};

async fn home(user: CurrentUser<MemoryUser>) -> String {
    format!("Hello, {}. You can log out at /login.", user.identifier())
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    // Put your own user provider in place of this one user.
    let hash = std::env::var("ADMIN_HASH").unwrap_or_default();
    if !hash.starts_with("$argon2") {
        return Err(
            "set ADMIN_HASH to what `assize hash-password` prints, in single quotes".into(),
        );
    }
    let users = MemoryProvider::new([MemoryUser::new("admin").with_password_hash(hash)])?;
    let authorizer = Authorizer::builder().deny_warnings().build()?;
    let layer = SecurityLayer::builder(authorizer)
        .provider(users)
        .firewall(login::firewall())
        .build()?;

    let address = std::env::var("ADDRESS").unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("Open http://{}/login", listener.local_addr()?);
    let app = Router::new()
        .route("/", get(home))
        .merge(login::routes())
        .layer(layer); // It covers only the routes above it.
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}
