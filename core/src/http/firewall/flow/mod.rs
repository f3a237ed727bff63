//! The steps of a login.

mod commit;
mod factor;
mod list;
mod reauthentication;
mod restore;

pub use list::UserSession;
