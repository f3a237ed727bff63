//! The kinds of login. Each file or folder holds one's options, requests and start-up checks.

#[macro_use]
mod csrf;
#[macro_use]
mod destinations;

mod basic;
mod custom;
mod form;
mod headers;
mod json;
mod link;
mod logout;
#[cfg(feature = "oidc")]
mod oidc;
#[cfg(feature = "passkeys")]
mod passkey;
mod password;
mod proxy;
pub(crate) mod remember_me;
mod switch_user;
mod token;
#[cfg(feature = "two-factor")]
mod two_factor;

pub use basic::HttpBasic;
pub(crate) use custom::CustomLogin;
#[cfg(feature = "yaml")]
pub(crate) use destinations::Destinations;
pub use form::FormLogin;
pub use json::JsonLogin;
pub use link::LoginLink;
pub use logout::{Logout, SiteData};
#[cfg(all(feature = "oidc", feature = "yaml"))]
pub(crate) use oidc::CreateUser;
#[cfg(feature = "oidc")]
pub use oidc::{
    IntrospectionHandler, JwtLogin, OAuth2Provider, OidcClient, OidcLogin, OidcProvider,
    OidcTokenHandler, RefreshTokens, UserDataSource, UserInfoHandler,
};
#[cfg(feature = "passkeys")]
pub use passkey::PasskeyLogin;
pub use proxy::{RemoteUser, X509};
pub use remember_me::RememberMe;
pub use switch_user::SwitchUser;
#[cfg(feature = "yaml")]
pub(crate) use token::TokenSuccessHandler;
pub use token::api_keys::{
    ApiKey, ApiKeyStore, ApiKeys, IssuedApiKey, MemoryApiKeys, NewApiKey, StoredApiKey,
};
#[cfg(feature = "jwt")]
pub use token::jwt::{JwtAlgorithm, JwtHandler, JwtKeys};
pub use token::{AccessToken, AccessTokenHandler};
#[cfg(feature = "two-factor")]
pub use two_factor::{TotpSetup, TwoFactor};

/// Wraps a login's options to implement `Authenticator`. If the public type implemented it, users
/// could add it with `Firewall::authenticator` and skip its start-up checks.
struct BuiltIn<T>(T);
