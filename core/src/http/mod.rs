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

mod access;
mod authenticator;
mod builder;
mod firewall;
mod flow;
mod layer;
mod logout;
#[cfg(feature = "profiler")]
mod profiler;
mod remember_me;
mod request;
mod response;
mod session;
mod signed_login;
mod switch_user;
mod visit;

pub use access::{Access, AccessRule, Channel};
pub use authenticator::{
    AccessToken, AccessTokenHandler, Authenticator, FormLogin, HttpBasic, JsonLogin, LoginLink,
    RemoteUser, X509,
};
#[cfg(feature = "jwt")]
pub use authenticator::{JwtAlgorithm, JwtClaims, JwtHandler, JwtKeys};
pub use builder::SecurityLayerBuilder;
pub use firewall::Firewall;
pub use layer::{SecurityLayer, SecurityService};
pub use logout::Logout;
#[cfg(feature = "profiler")]
pub use profiler::Profiler;
pub use remember_me::{Recognized, RememberMe, RememberMeHandler};
pub use request::RequestInfo;
pub use response::{CookieSecure, SameSite};
pub use session::{MemorySessions, SessionFixation, Sessions};
pub use switch_user::SwitchUser;
pub use visit::{LastLogin, Visit};

#[cfg(any(feature = "axum", feature = "tonic"))]
pub(crate) use response::Problem;
#[cfg(feature = "testing")]
pub(crate) use visit::Assumed;
#[cfg(feature = "yaml")]
pub(crate) use {
    access::{Conditions, Matcher},
    authenticator::Way,
    remember_me::Kind as RememberMeKind,
    response::Handler,
};
