//! Who is asking.

pub(crate) mod fields;
mod requester;
mod role_hierarchy;
mod token;
mod user;
#[cfg(feature = "expression")]
pub(crate) mod value;

pub use requester::{InvalidRequester, Requester};
pub(crate) use role_hierarchy::HeldRoles;
pub use role_hierarchy::RoleHierarchy;
#[cfg(feature = "oidc")]
pub(crate) use token::AddedRoles;
pub(crate) use token::Level;
pub use token::Token;
pub use user::{User, role_names};

#[cfg(feature = "http")]
pub(crate) use token::Assurance;
pub(crate) use token::Recency;
