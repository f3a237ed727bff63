//! Logins, sessions and access rules for a web application, as one tower layer.
//!
//! Needs feature `http`. Feature `axum` adds extractors for handlers.
//!
//! A [`Firewall`] says how users log in to a part of the site. An [`AccessRule`] says who may open
//! which URLs. The [`SecurityLayer`] holds both, and goes around your router.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::Authorizer;
//! use assize::authentication::{MemoryProvider, MemoryUser};
//! use assize::http::{AccessRule, Firewall, FormLogin, SecurityLayer};
//! use axum::{Router, body::Body, http::Request, routing::get};
//! use tower::ServiceExt;
//!
//! let voters = Authorizer::builder();
//! # let voters = Authorizer::manual();
//! let layer = SecurityLayer::builder(voters.build()?)
//!     .provider(MemoryProvider::new([MemoryUser::new("admin").with_roles(["ROLE_ADMIN"])])?)
//!     .firewall(Firewall::new("main").form_login(FormLogin::new()))
//!     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
//!     .build()?;
//! let app = Router::new().route("/admin", get(async || "Welcome.")).layer(layer);
//!
//! // A guest, which is anyone who is not logged in, is sent to the login page.
//! let response = app.oneshot(Request::get("/admin").body(Body::empty())?).await?;
//! assert_eq!(response.headers()["location"], "/login");
//! # Ok(()) }
//! ```
//!
//! # About the examples
//!
//! The other examples use two helpers, which are not part of assize.
//!
//! `builder` is a [`SecurityLayerBuilder`] whose provider has two users. "reader" has `ROLE_USER`,
//! and "admin" also has `ROLE_ADMIN`. The password of both is "secret".
//!
//! `Browser` sends requests through a layer, keeps cookies, and follows no redirects. Its method
//! `submit(url, id, fields)` posts a form with a [CSRF token](Visit::csrf_token) for `id`.
//! `log_in(name)` submits the login form, and `user()` asks the server who is logged in.

#[macro_use]
mod options;

pub(crate) mod access;
mod audit;
mod builder;
#[cfg(feature = "jwt")]
mod claims;
mod credential;
mod factor;
mod firewall;
mod layer;
mod login;
#[cfg(feature = "profiler")]
mod profiler;
#[cfg(feature = "profiler")]
mod recording;
mod remember_me;
mod request;
mod response;
#[cfg(feature = "axum")]
pub(crate) mod routes;
mod session;
mod signed_login;

pub use access::{Access, AccessRule, Channel, LoginScheme, SchemeKind, Scopes};
pub use builder::{Firewall, SecurityLayerBuilder};
#[cfg(feature = "jwt")]
pub use claims::JwtClaims;
#[cfg(feature = "oidc")]
pub use claims::{ClaimMapping, OidcUser};
pub use credential::{CredentialKind, StoredCredential};
pub use firewall::{
    Authenticator, FactorForm, FirewallInfo, FormAction, LastLogin, NewIdentity, PasskeyForm,
    PasswordForm, ProviderInfo, SecurityLayer, UserSession, Visit,
};
pub use layer::SecurityService;
#[cfg(feature = "passkeys")]
pub use login::PasskeyLogin;
pub use login::{
    AccessToken, AccessTokenHandler, ApiKey, ApiKeyStore, ApiKeys, FormLogin, HttpBasic,
    IssuedApiKey, JsonLogin, LoginLink, Logout, MemoryApiKeys, NewApiKey, RememberMe, RemoteUser,
    SiteData, StoredApiKey, SwitchUser, X509,
};
#[cfg(feature = "oidc")]
pub use login::{
    IntrospectionHandler, JwtLogin, OAuth2Provider, OidcClient, OidcLogin, OidcProvider,
    OidcTokenHandler, RefreshTokens, UserDataSource, UserInfoHandler,
};
#[cfg(feature = "jwt")]
pub use login::{JwtAlgorithm, JwtHandler, JwtKeys};
#[cfg(feature = "profiler")]
pub use recording::Profiler;
pub use remember_me::{Recognized, RememberMeHandler};
pub use request::RequestInfo;
pub use response::{CookieSecure, ErrorPage, ErrorPageKind, SameSite};
pub use session::{AtomicSessionStore, MemorySessions, SessionFixation, Sessions};
#[cfg(feature = "two-factor")]
pub use {
    factor::{RecoveryCodeStore, RecoveryCodes, SecondFactor, SecondFactors, TotpAlgorithm},
    login::{TotpSetup, TwoFactor},
};

#[cfg(feature = "testing")]
pub(crate) use firewall::Assumed;
#[cfg(all(feature = "oidc", feature = "yaml"))]
pub(crate) use login::CreateUser;
#[cfg(feature = "actix-firewalls")]
pub(crate) use request::MoreReadings;
#[cfg(feature = "axum")]
pub(crate) use response::Noticed;
#[cfg(any(feature = "axum", feature = "tonic"))]
pub(crate) use response::Problem;
#[cfg(any(
    feature = "sqlite",
    feature = "postgres",
    feature = "mysql",
    feature = "redis"
))]
pub(crate) use session::{AtomicStore, Edit, ReadAhead, UpdateSessions};
#[cfg(feature = "yaml")]
pub(crate) use {
    access::{Conditions, Matcher},
    builder::EntryPointChoice,
    firewall::{Handler, Login},
    login::remember_me::Kind as RememberMeKind,
    login::{CustomLogin, Destinations, TokenSuccessHandler},
};
