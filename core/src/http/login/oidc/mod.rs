//! Tokens and logins that another server vouches for.

mod cached;
mod client;
mod introspection;

mod login;
mod provider;
mod refresh;
mod symfony;
mod tokens;
mod user_info;

use crate::http::claims::ClaimMapping;
pub use client::OidcClient;
pub use introspection::IntrospectionHandler;
#[cfg(feature = "yaml")]
pub(crate) use login::CreateUser;
pub use login::{OAuth2Provider, OidcLogin, UserDataSource};
pub use provider::OidcProvider;
pub use refresh::RefreshTokens;
pub use symfony::JwtLogin;
pub use tokens::OidcTokenHandler;
pub use user_info::UserInfoHandler;
