//! A stateless JSON API on axum. Logging in returns a JWT and a refresh token. With the JWT, a user
//! creates API keys with scopes. The OpenAPI document says which credentials each operation
//! accepts.

mod keys;
mod notes;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::time::Duration;

use assize::authentication::{LoginThrottling, MemoryProvider, MemoryUser};
use assize::http::JwtAlgorithm::HS256;
use assize::http::{
    AccessToken, ApiKeys, Firewall, JsonLogin, JwtKeys, JwtLogin, MemoryApiKeys, RefreshTokens,
    SecurityLayer,
};
use assize::integration::axum::routing::AuditMode;
use assize::password::Hashers;
use assize::{Authorizer, BoxError};
use assize_utoipa::OpenApiRoutes;
use tokio::net::TcpListener;
use utoipa::OpenApi;

#[derive(OpenApi)]
#[openapi(info(
    title = "Notes",
    description = "Log in at `/login`, or use an API key."
))]
struct Document;

async fn layer(keys: ApiKeys) -> Result<SecurityLayer, BoxError> {
    // The secret is random, so a restart invalidates every token. Several servers would share a
    // secret from their configuration.
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)?;
    let jwt = JwtLogin::new(JwtKeys::secret(HS256, secret)?)
        .signing_key(HS256, secret)?
        .audience("notes")
        .token_ttl(Duration::from_secs(15 * 60))
        .refresh_tokens(RefreshTokens::new());

    let hash = Hashers::builder()
        .build()?
        .hash::<MemoryUser>("demo-password")
        .await?;
    let users = ["author", "reader"].map(|name| MemoryUser::new(name).with_password_hash(&hash));
    let api = Firewall::new("api")
        .stateless(true)
        .json_login(JsonLogin::new().check_path("/login").issue_jwt(jwt.clone()))
        .jwt(jwt)
        .access_token(AccessToken::new(keys))
        .login_throttling(LoginThrottling::new());
    Ok(SecurityLayer::builder(Authorizer::builder().build()?)
        .provider(MemoryProvider::new(users)?)
        .firewall(api)
        .build()?)
}

async fn serve(listener: TcpListener) -> Result<(), BoxError> {
    let keys = ApiKeys::new(MemoryApiKeys::new()).prefix("notes");
    let (app, _) = OpenApiRoutes::with_openapi(Document::openapi())
        .merge(notes::routes())
        .merge(keys::routes(keys.clone()))
        .serve_document("/openapi.json")
        .into_parts(layer(keys).await?, AuditMode::Strict)?;
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let listener = TcpListener::bind("127.0.0.1:3003").await?;
    println!(
        r#"curl --json '{{"username": "author", "password": "demo-password"}}' http://127.0.0.1:3003/login"#
    );
    println!("curl -H 'Authorization: Bearer TOKEN' http://127.0.0.1:3003/notes");
    println!("curl http://127.0.0.1:3003/openapi.json");
    serve(listener).await
}
