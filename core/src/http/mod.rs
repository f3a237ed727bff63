//! Firewalls, access rules and logins as one tower layer.
//!
//! ```
//! use assize::Authorizer;
//! use assize::authentication::{MemoryProvider, MemoryUser};
//! use assize::http::{AccessRule, Firewall, FormLogin, Logout, SecurityLayer};
//!
//! let layer = SecurityLayer::builder(Authorizer::builder().build()?)
//!     .provider(MemoryProvider::new([MemoryUser::new("admin")])?)
//!     .firewall(Firewall::new("main").form_login(FormLogin::new()).logout(Logout::new()))
//!     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
//!     .build()?;
//! let app = axum::Router::<()>::new().layer(layer);
//! # Ok::<(), assize::BuildError>(())
//! ```

#[macro_use]
mod options;

pub(crate) mod access;
mod audit;
mod builder;
mod firewall;
mod layer;
mod login;
#[cfg(feature = "profiler")]
mod profiler;
mod request;
mod response;
#[cfg(feature = "axum")]
pub(crate) mod routes;
mod session;

pub use access::{Access, AccessRule, Channel};
pub use builder::{Firewall, SecurityLayerBuilder};
pub use firewall::{Authenticator, LastLogin, SecurityLayer, UserSession, Visit};
pub use layer::SecurityService;
pub use login::{
    AccessToken, AccessTokenHandler, FormLogin, HttpBasic, JsonLogin, LoginLink, Logout,
    Recognized, RememberMe, RememberMeHandler, RemoteUser, SiteData, SwitchUser, X509,
};
#[cfg(feature = "oidc")]
pub use login::{
    ClaimMapping, IntrospectionHandler, JwtLogin, OidcClient, OidcLogin, OidcProvider,
    OidcTokenHandler, OidcUser, UserDataSource, UserInfoHandler,
};
#[cfg(feature = "jwt")]
pub use login::{JwtAlgorithm, JwtClaims, JwtHandler, JwtKeys};
#[cfg(feature = "two-factor")]
pub use login::{
    RecoveryCodeStore, RecoveryCodes, SecondFactor, SecondFactors, TotpAlgorithm, TotpSetup,
    TwoFactor,
};
#[cfg(feature = "profiler")]
pub use profiler::Profiler;
pub use request::RequestInfo;
pub use response::{CookieSecure, SameSite};
pub use session::{MemorySessions, SessionFixation, Sessions};

#[cfg(feature = "testing")]
pub(crate) use firewall::Assumed;
#[cfg(all(feature = "oidc", feature = "yaml"))]
pub(crate) use login::CreateUser;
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
pub(crate) use session::{AtomicStore, Edit, UpdateSessions};
#[cfg(feature = "yaml")]
pub(crate) use {
    access::{Conditions, Matcher},
    builder::Greeter,
    firewall::{Handler, Login},
    login::remember_me::Kind as RememberMeKind,
    login::{CustomLogin, Destinations, TokenSuccessHandler},
};
