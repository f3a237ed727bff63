//! Users and password checks from an LDAP directory, such as Active Directory or OpenLDAP.
//!
//! Needs feature `ldap`.
//!
//! [`LdapProvider`] finds a user's entry. [`LdapBind`] checks their password by a *bind*, which is
//! a login to the directory as that entry. An entry is named by its *DN*, or distinguished name.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use std::sync::Arc;
//!
//! use assize::authentication::{Credentials, LoginFailure, LoginPipeline};
//! use assize::backend::ldap::{LdapBind, LdapProvider, LdapServer};
//! use assize::password::Hashers;
//!
//! # let (url, search_password) = ("ldap://ldap.example.com", "secret");
//! let server = LdapServer::builder(url).build()?; // such as "ldaps://ldap.example.com"
//! let users = LdapProvider::builder(server.clone(), "ou=people,dc=example,dc=com")
//!     .search_as("cn=search,dc=example,dc=com", search_password)
//!     .uid_key("uid")
//!     .default_roles(["ROLE_USER"])
//!     .group_role("cn=admins,dc=example,dc=com", "ROLE_ADMIN")
//!     .build()?;
//! let bind = Arc::new(LdapBind::found_entry(server));
//! let pipeline = LoginPipeline::new(users, Hashers::builder().build()?);
//!
//! // A directory would take an empty password for an anonymous bind, so it is never asked.
//! let outcome = pipeline.login(Credentials::password("reader", "").checked_by(bind)).await;
//! assert!(matches!(outcome, Err(LoginFailure::BadCredentials)));
//! # Ok(()) }
//! ```
//!
//! In a web application, give the `LdapBind` to a login's `password_check` method.
//!
//! | constructor | It binds as | It works with |
//! | --- | --- | --- |
//! | [`LdapBind::found_entry`] | the entry that the provider found | an `LdapProvider` |
//! | [`LdapBind::dn_string`] | a DN that has `{username}` in it | any provider |
//! | [`LdapBind::query_string`] | the one entry that a filter with `{username}` finds | any provider |
//!
//! # Connections
//!
//! `ldaps://` and [`start_tls`](LdapServerBuilder::start_tls) always verify the server's
//! certificate, against the system's authorities or your
//! [`ca_certificates`](LdapServerBuilder::ca_certificates). Plain `ldap://` sends passwords
//! unencrypted.
//!
//! A provider's searches share one connection, and up to 32 run at a time. The connection is
//! replaced when it breaks or stops answering. Each bind opens a connection of its own, and up to
//! 16 run at a time. An operation fails after 3 seconds, unless you set another
//! [`timeout`](LdapServerBuilder::timeout). Referrals to other servers are not followed.
//!
//! # Names and attributes
//!
//! - Names are escaped before they go into a filter or a DN.
//! - A name that matches several entries is an unknown user.
//! - Case is ignored if the directory ignores it. Other variants never match, so neither the
//!   full-width `ａdmin` nor `admin` with a space after it finds `admin`.
//! - It is an error if an entry lacks the [`uid_key`](LdapProviderBuilder::uid_key) attribute, or
//!   has it more than once. A missing attribute of
//!   [`extra_fields`](LdapProviderBuilder::extra_fields) is just empty.
//!
//! # Groups
//!
//! A user's groups come from the `memberOf` attribute, or from a
//! [`group_search`](LdapProviderBuilder::group_search).
//! [`nested_groups(3)`](LdapProviderBuilder::nested_groups) also counts the groups that those
//! groups are in, up to three steps further. A cycle of groups does no harm.
//!
//! # Disabled accounts and changed passwords
//!
//! A disabled or expired entry is refused, but only if the search account can read the attributes
//! that say so:
//!
//! | directory | attributes that disable an entry |
//! | --- | --- |
//! | Active Directory | `userAccountControl`, `accountExpires` |
//! | OpenLDAP | `pwdStartTime`, `pwdEndTime`, `shadowExpire`, a permanent `pwdAccountLockedTime` |
//! | 389, FreeIPA | `nsAccountLock`, `krbPrincipalExpiration` |
//! | eDirectory | `loginDisabled`, `loginExpirationTime` |
//! | OpenDJ | `ds-pwp-account-disabled`, `ds-pwp-account-expiration-time` |
//!
//! If the directory refuses a bind because it has locked the account after too many guesses, that
//! counts as a wrong password.
//!
//! A changed password ends the user's sessions only if the search account can read `pwdLastSet`,
//! `pwdChangedTime` or your [`password_attribute`](LdapProviderBuilder::password_attribute).

mod bind;
mod entry;
mod groups;
mod provider;
mod ranges;
mod search;
mod server;
mod template;
mod user;

pub use bind::LdapBind;
pub use provider::{LdapProvider, LdapProviderBuilder};
pub use server::{LdapServer, LdapServerBuilder};
pub use user::LdapUser;
