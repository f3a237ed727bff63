//! Tokens and logins that another server vouches for.

mod cached;
mod claims;
mod client;
mod introspection;

mod login;
mod provider;
mod symfony;
mod tokens;
mod user_info;

pub use claims::{ClaimMapping, OidcUser};
pub use client::OidcClient;
pub use introspection::IntrospectionHandler;
#[cfg(feature = "yaml")]
pub(crate) use login::CreateUser;
pub use login::{OidcLogin, UserDataSource};
pub use provider::OidcProvider;
pub use symfony::JwtLogin;
pub use tokens::OidcTokenHandler;
pub use user_info::UserInfoHandler;
