//! Remember-me cookies: their formats, and reading, sending and revoking them.

mod cookie;
mod handler;
mod persistent;
mod revocation;
mod scheme;
mod signed;

pub(super) use cookie::{Exchange, Recognition, RememberMeCookie};
pub use handler::{Recognized, RememberMeHandler};
pub(super) use persistent::{DELIVERY_SECONDS, Persistent};
pub(super) use scheme::Scheme;
pub(super) use signed::Signed;
