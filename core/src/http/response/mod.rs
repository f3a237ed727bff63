//! The answers that the layer gives itself.

mod cookies;
mod problem;
mod redirect;

pub(super) use cookies::CookieOptions;
pub use cookies::{CookieSecure, SameSite};
pub(crate) use problem::Problem;
pub(super) use redirect::{check_target, local_path, redirect, to_other_channel};
