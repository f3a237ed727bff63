//! The answers that the layer gives itself.

mod cookies;
mod noticed;
mod outgoing;
mod problem;
mod redirect;

pub(super) use cookies::CookieOptions;
pub use cookies::{CookieSecure, SameSite};
pub(crate) use noticed::Noticed;
pub(super) use outgoing::OutgoingCookies;
pub(crate) use problem::Problem;
pub(super) use problem::challenge;
pub(super) use redirect::{check_own_path, check_target, local_path, redirect, to_other_channel};
