//! Users and password checks from an LDAP directory.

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
