//! Who is asking.

pub(crate) mod fields;
mod role_hierarchy;
mod token;
mod user;

pub(crate) use role_hierarchy::HeldRoles;
pub use role_hierarchy::RoleHierarchy;
pub(crate) use token::Level;
pub use token::Token;
pub use user::User;
