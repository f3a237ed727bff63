//! Which firewall and which rule a request falls under.

mod allow_if;
mod conditions;
#[cfg(feature = "axum")]
mod declared;
mod index;
mod map;
mod pattern;
mod rule;
mod scheme;
mod scopes;

pub(crate) use conditions::{Conditions, Matcher};
#[cfg(feature = "axum")]
pub(crate) use declared::{DeclaredRoute, HandlerType, Mark, Reach, RouteLimits, UserCheck};
pub use map::Access;
pub(super) use map::{AccessMap, Route};
pub use rule::{AccessRule, Channel};
pub use scheme::{LoginScheme, SchemeKind};
pub use scopes::Scopes;
pub(crate) use scopes::{CredentialLimit, check_scope};
