mod form_page;
mod login;
mod registration;
mod users;

use std::net::SocketAddr;

use assize::http::SecurityLayer;
use assize::integration::axum::CurrentUser;
use assize::{Authorizer, BoxError};
use axum::{Router, routing::get};

async fn home(user: CurrentUser<users::RegisteredUser>) -> String {
    format!("Hello, {}. You can log out at /login.", user.email)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let pool = sqlx::SqlitePool::connect("sqlite:site.db?mode=rwc").await?;
    let users = users::Users::open(pool).await?;
    let authorizer = Authorizer::builder().deny_warnings().build()?;
    let layer = SecurityLayer::builder(authorizer)
        .provider(users.provider())
        .firewall(login::firewall())
        .build()?;

    let address = std::env::var("ADDRESS").unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    let origin = format!("http://{}", listener.local_addr()?);
    let registration = registration::routes(users);
    println!("Open {origin}/register");
    let app = Router::new()
        .route("/", get(home))
        .merge(login::routes())
        .merge(registration)
        .layer(layer); // It covers only the routes above it.
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}
