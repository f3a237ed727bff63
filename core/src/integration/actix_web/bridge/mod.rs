//! The security layer in actix-web, which has its own types for requests, responses and bodies.

mod body;
mod convert;
mod csrf;
mod extract;
mod firewalls;
mod paths;
mod route;

pub use csrf::CsrfService;
pub use extract::Session;
pub(super) use extract::security_of;
pub use firewalls::{Firewalls, FirewallsService};
pub use route::route_to;
