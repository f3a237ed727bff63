//! The answers that the layer gives itself.

mod cookies;
mod noticed;
mod outgoing;
mod page;
mod problem;
mod redirect;

pub(super) use cookies::CookieOptions;
pub use cookies::{CookieSecure, SameSite};
pub(crate) use noticed::Noticed;
pub(super) use outgoing::OutgoingCookies;
pub(super) use page::{DrawPage, set_html};
pub use page::{ErrorPage, ErrorPageKind};
pub(crate) use problem::Problem;
pub(super) use problem::challenge;
pub(super) use redirect::{
    check_own_path, check_target, redirect, redirect_by_meta_refresh, redirect_htmx,
    to_other_channel,
};
