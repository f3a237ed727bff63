//! Users and stored state on real servers.

#[cfg(feature = "ldap")]
pub mod ldap;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub mod sql;

mod deadline;
