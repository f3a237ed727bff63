//! Serves the account pages on the database at the given URL, and prints its address and each mail.

use std::net::SocketAddr;

use assize::backend::sql::SqlStore;
use assize::http::ApiKeys;
use assize::integration::axum::routing::AuditMode;
use assize_accounts::{Accounts, PrintMailer};
use assize_tests::accounts::{ORIGIN, firewall, layer, own_routes, with_every_feature};
use assize_tests::people;
use assize_tests::site::Time;

#[tokio::main]
async fn main() -> Result<(), assize::BoxError> {
    let url = std::env::args().nth(1).ok_or("name a database")?;
    macro_rules! on {
        ($pool:ty) => {{
            let pool = <$pool>::connect(&url).await?;
            let store = SqlStore::new(pool.clone());
            (
                Accounts::new(ORIGIN, people!(pool), store.clone(), PrintMailer),
                store,
            )
        }};
    }
    let (accounts, store) = match url.split(':').next() {
        Some("postgres") => on!(sqlx::PgPool),
        Some("mysql") => on!(sqlx::MySqlPool),
        _ => on!(sqlx::SqlitePool),
    };
    store.migrate().await?;
    let keys = ApiKeys::new(store.clone());
    let accounts = with_every_feature(accounts, &keys).mail_limits(1000, 1000);
    let layer = layer(&accounts, &store, &Time::real())
        .firewall(firewall(&accounts, &keys, &store))
        .build()?;
    let routes = own_routes().merge(accounts.build(&layer)?.routes());
    let router = routes.into_router(layer, AuditMode::Strict)?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}", listener.local_addr()?);
    Ok(axum::serve(
        listener,
        router.into_make_service_with_connect_info::<SocketAddr>(),
    )
    .await?)
}
