//! Voters and guards in actix-web, behind our firewalls or your application's own login.
//!
//! Needs feature `actix-web`.
//!
//! ```
//! use actix_web::{App, HttpRequest, test, web};
//! use assize::integration::actix_web::SecurityMiddleware;
//! use assize::prelude::*;
//!
//! async fn identify(request: &HttpRequest) -> actix_web::Result<Token> {
//!     // Read your session here, and return `Token::authenticated(user)` if it has a user.
//!     Ok(Token::anonymous())
//! }
//!
//! #[is_granted("ROLE_ADMIN")]
//! async fn admin() -> actix_web::Result<&'static str> {
//!     Ok("Welcome.")
//! }
//!
//! # let authorizer = Authorizer::manual().build().unwrap();
//! # actix_web::rt::System::new().block_on(async {
//! let app = App::new()
//!     .wrap(SecurityMiddleware::new(authorizer, identify))
//!     .route("/admin", web::get().to(admin));
//!
//! let app = test::init_service(app).await;
//! let request = test::TestRequest::get().uri("/admin").to_request();
//! assert_eq!(test::call_service(&app, request).await.status(), 403);
//! # });
//! ```
//!
//! Behind a [`SecurityMiddleware`], a handler can take a [`Security`](crate::Security) as an
//! extractor, and guards find the user without one. A guarded handler may return `HttpResponse`,
//! `actix_web::Result<T>` or `Result<T, AccessDenied>`.
//!
//! With feature `actix-firewalls`, `Firewalls` takes its place, and brings the access rules and every login.

#[cfg(feature = "actix-firewalls")]
mod bridge;
mod middleware;
mod respond;

pub use middleware::{SecurityMiddleware, SecurityService};
#[cfg(feature = "actix-firewalls")]
pub use {
    super::axum::{CheckCsrf, CurrentUser},
    bridge::{CsrfService, Firewalls, FirewallsService, Session, route_to},
};
