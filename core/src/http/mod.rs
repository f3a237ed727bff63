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
//! # Names by task
//!
//! If a name needs a feature that is off, its link leads to the [list of features](crate#features).
//!
//! | to | use |
//! | --- | --- |
//! | build the layer | [`SecurityLayerBuilder`] builds a [`SecurityLayer`] from [`Firewall`]s and rules. The layer wraps your service in a [`SecurityService`]. |
//! | protect URLs | An [`AccessRule`] says what a request needs, such as a role or a [`Channel`]. [`Access`] says what the firewalls and rules make of one request. |
//! | work in a handler | [`Visit`] makes CSRF tokens, and logs in and out. [`RequestInfo`] is the request without its body. |
//! | log in with a password | Use [`FormLogin`], [`JsonLogin`] or [`HttpBasic`]. [`LastLogin`] is what a login page shows after a failure. |
//! | log in without a password | Use a [`LoginLink`] or a [`PasskeyLogin`]. Behind a trusted proxy, [`X509`] and [`RemoteUser`] read the user's name from a header. |
//! | log in at another site | See [Identity providers](#identity-providers). |
//! | accept an API key or a token | See [Keys and tokens](#keys-and-tokens). |
//! | ask for a second factor | See [Second factors](#second-factors). |
//! | write your own kind of login | Implement [`Authenticator`]. |
//! | log out | Use [`Logout`]. [`SiteData`] names what the browser should also remove. |
//! | act as another user | Use [`SwitchUser`]. |
//! | set up sessions | [`Sessions`] has the store, the timeouts and the cookie's options, such as [`SameSite`] and [`CookieSecure`]. [`SessionFixation`] says what happens to a session at a login. |
//! | store sessions | [`MemorySessions`] is the default store. A store of your own should implement [`AtomicSessionStore`]. |
//! | stay logged in after a session | Use [`RememberMe`]. For your own kind of cookie, implement [`RememberMeHandler`], which returns the user as [`Recognized`]. |
//! | list what a user has | A [`UserSession`] is one of their logins. A [`StoredCredential`] is a passkey or a linked identity, as its [`CredentialKind`] says. |
//! | draw pages for any firewall | [`FirewallInfo`] describes the firewall's [`PasswordForm`], [`FactorForm`] and [`PasskeyForm`], and has a [`ProviderInfo`] for each identity provider. A [`FormAction`] says where a form is posted. |
//! | draw your own error pages | An [`ErrorPage`] holds the content, and its [`ErrorPageKind`] gives the cause. |
//! | document an API | A [`LoginScheme`] is one way to send credentials, and its [`SchemeKind`] says where they go. |
//! | see why a request was refused | Use the [`Profiler`], with feature `profiler`. |
//!
//! # Keys and tokens
//!
//! [`AccessToken`] is the login that reads a key or a token from each request. You give it a
//! *handler*, which says whose token that is. [`JwtLogin`] is the exception: it is a login of its
//! own, and needs no `AccessToken`.
//!
//! | if clients send | use | feature |
//! | --- | --- | --- |
//! | API keys that your program issues | the handler [`ApiKeys`] | |
//! | JSON Web Tokens (JWTs) that your program or a Symfony application issues | [`JwtLogin`], and [`RefreshTokens`] to renew them | `oidc` |
//! | JWTs from another issuer, whose keys you supply | [`JwtHandler`] | `jwt` |
//! | JWTs from an identity provider, whose keys assize fetches | [`OidcTokenHandler`] | `oidc` |
//! | a provider's tokens that are not JWTs, or whose revocation you must notice | [`IntrospectionHandler`], which asks the provider | `oidc` |
//! | a provider's tokens that only its userinfo endpoint can check | [`UserInfoHandler`], which accepts the tokens of **all** that provider's clients | `oidc` |
//! | any other key or token | your own [`AccessTokenHandler`] | |
//!
//! - To make a key, pass a [`NewApiKey`] to `ApiKeys`. You get an [`IssuedApiKey`], which has the
//!   secret. An [`ApiKey`] describes a key without its secret.
//! - An [`ApiKeyStore`], such as [`MemoryApiKeys`], keeps each key as a [`StoredApiKey`].
//! - [`JwtKeys`] holds the keys that verify JWTs, each with its [`JwtAlgorithm`].
//! - Voters can read a verified token's [`JwtClaims`], and the [`Scopes`] that limit a key or a
//!   token.
//!
//! # Second factors
//!
//! These need feature `two-factor`. For codes from an authenticator app, `TwoFactor` alone is
//! enough at the login.
//!
//! | to | use |
//! | --- | --- |
//! | ask for a code after the password | [`TwoFactor`], on a firewall |
//! | say which factors count, who must have one, and how often a user may guess | [`SecondFactors`], on the layer |
//! | add your own factor, such as a code by e-mail | the trait [`SecondFactor`] |
//! | show a user how to set up an authenticator app | [`TotpSetup`] |
//! | change the hash behind the app's codes | [`TotpAlgorithm`] |
//! | give a user codes for when their phone is lost | [`RecoveryCodes`], whose hashes your [`RecoveryCodeStore`] keeps |
//! | accept a passkey, as a whole login or as the second factor | [`PasskeyLogin`], on a firewall, with feature `passkeys` |
//!
//! # Identity providers
//!
//! An *identity provider* is a server, such as Keycloak or Google, at which your users log in.
//! These names need feature `oidc`, except `NewIdentity`.
//!
//! | to | use |
//! | --- | --- |
//! | send a browser to a provider to log in | [`OidcLogin`], on a firewall. It has presets for Google, GitHub and others. |
//! | name a provider that speaks OpenID Connect | [`OidcProvider`], which you give to an `OidcLogin` or a token handler |
//! | name a provider that speaks only OAuth 2 | [`OAuth2Provider`], which you give to `OidcLogin::oauth2` |
//! | change the timeout or the trusted certificates for calls to a provider | [`OidcClient`], which is the HTTP client and not your registration at the provider |
//! | choose where a login reads the user's claims | [`UserDataSource`] |
//! | choose which claims give the user's name and roles | [`ClaimMapping`] |
//! | do without a table of users | [`OidcUser`], which is made from the claims alone |
//! | sign up someone whose identity belongs to no user yet | [`NewIdentity`] |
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
//!
// Without its feature a name does not exist, and rustdoc would warn of a broken link.
#![cfg_attr(
    not(feature = "jwt"),
    doc = "[`JwtAlgorithm`]: crate#features",
    doc = "[`JwtClaims`]: crate#features",
    doc = "[`JwtHandler`]: crate#features",
    doc = "[`JwtKeys`]: crate#features"
)]
#![cfg_attr(
    not(feature = "oidc"),
    doc = "[`ClaimMapping`]: crate#features",
    doc = "[`IntrospectionHandler`]: crate#features",
    doc = "[`JwtLogin`]: crate#features",
    doc = "[`OAuth2Provider`]: crate#features",
    doc = "[`OidcClient`]: crate#features",
    doc = "[`OidcLogin`]: crate#features",
    doc = "[`OidcProvider`]: crate#features",
    doc = "[`OidcTokenHandler`]: crate#features",
    doc = "[`OidcUser`]: crate#features",
    doc = "[`RefreshTokens`]: crate#features",
    doc = "[`UserDataSource`]: crate#features",
    doc = "[`UserInfoHandler`]: crate#features"
)]
#![cfg_attr(
    not(feature = "two-factor"),
    doc = "[`RecoveryCodeStore`]: crate#features",
    doc = "[`RecoveryCodes`]: crate#features",
    doc = "[`SecondFactor`]: crate#features",
    doc = "[`SecondFactors`]: crate#features",
    doc = "[`TotpAlgorithm`]: crate#features",
    doc = "[`TotpSetup`]: crate#features",
    doc = "[`TwoFactor`]: crate#features"
)]
#![cfg_attr(not(feature = "passkeys"), doc = "[`PasskeyLogin`]: crate#features")]
#![cfg_attr(not(feature = "profiler"), doc = "[`Profiler`]: crate#features")]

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
