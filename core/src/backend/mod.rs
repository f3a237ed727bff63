//! Users and stored state on real servers.

#[cfg(feature = "ldap")]
pub mod ldap;
#[cfg(feature = "redis")]
pub mod redis;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub mod sql;

mod deadline;
#[cfg(any(feature = "ldap", feature = "redis"))]
mod kept;
#[cfg(any(
    feature = "sqlite",
    feature = "postgres",
    feature = "mysql",
    feature = "ldap"
))]
mod login_name;
#[cfg(all(
    feature = "http",
    any(
        feature = "sqlite",
        feature = "postgres",
        feature = "mysql",
        feature = "redis"
    )
))]
mod stored_session;
