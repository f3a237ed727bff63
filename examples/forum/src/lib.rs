//! A forum whose voters ask a database. Start with `voters.rs`.

mod database;
mod model;
mod routes;
mod voters;

use assize::http::{AccessRule, AccessToken, Firewall, SecurityLayer};
use assize::integration::axum::routing::AuditMode;
use assize::{Authorizer, BuildError};
use axum::Router;

pub use self::database::Database;
use self::database::{Bans, Memberships};
pub use self::routes::routes;

pub fn authorizer(database: &Database) -> Result<Authorizer, BuildError> {
    Authorizer::builder()
        .provide(Memberships(database.clone()))
        .provide(Bans(database.clone()))
        .build()
}

pub fn layer(database: &Database) -> Result<SecurityLayer, BuildError> {
    let api = Firewall::new("api")
        .stateless(true)
        .access_token(AccessToken::new(database.clone()));
    SecurityLayer::builder(authorizer(database)?)
        .firewall(api)
        .access_control(AccessRule::new().path("^/").roles(["IS_AUTHENTICATED"]))
        .build()
}

pub fn app(database: Database) -> Result<Router, BuildError> {
    let router = routes().into_router(layer(&database)?, AuditMode::Strict)?;
    Ok(router.with_state(database))
}
