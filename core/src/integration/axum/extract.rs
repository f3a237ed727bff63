use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use axum::extract::{FromRequestParts, OptionalFromRequestParts};
use axum::http::request::Parts;
use axum::http::{Extensions, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authorization::{AUTHENTICATED, AccessDenied, Refusal, Security};
use crate::erased::boxed;
use crate::http::access::UserCheck;
use crate::http::{Problem, Visit};
use crate::identity::User;

pub(super) fn visit_in(extensions: &Extensions) -> Result<Visit, Problem> {
    extensions.get().cloned().ok_or_else(|| {
        let fault = "This route is not behind a SecurityLayer: add `.layer(...)` after the routes.";
        tracing::error!(target: "assize", "{fault}");
        Problem::new(StatusCode::INTERNAL_SERVER_ERROR, fault)
    })
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Response> {
        visit_in(&parts.extensions).map_err(IntoResponse::into_response)
    }
}

impl<S: Sync> FromRequestParts<S> for Security {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Response> {
        Visit::from_request_parts(parts, state)
            .await?
            .security()
            .await
            .map_err(IntoResponse::into_response)
    }
}

/// An extractor for the logged-in user, as your own user type `U`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::User;
/// use assize::authentication::MemoryUser;
/// use assize::integration::axum::CurrentUser;
/// use axum::{Router, routing::get};
/// # use assize::http::{Firewall, FormLogin};
/// # let layer = builder.firewall(Firewall::new("main").form_login(FormLogin::new())).build()?;
///
/// async fn greet(user: CurrentUser<MemoryUser>) -> String {
///     format!("Hello, {}.", user.identifier())
/// }
///
/// let mut browser = Browser::with_routes(Router::new().route("/hello", get(greet)), layer);
/// assert_eq!(browser.get("/hello").await.headers["location"], "/login");
/// browser.log_in("reader").await;
/// assert_eq!(browser.get("/hello").await.body, "Hello, reader.");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It refuses guests, and users of any other type. To let them in, take `Option<CurrentUser<U>>`.
///
/// # Vetoes
///
/// On [`Routes`](super::routing::Routes), if nothing else protects the route, it asks the voters
/// for `IS_AUTHENTICATED`, so a veto can refuse. With a plain `Router` it cannot see whether a
/// guard follows that the veto lets through. There it refuses only a user who is vetoed
/// everything, which is each of their roles and each attribute that a voter lists or a guard names.
#[derive(Clone, Debug)]
pub struct CurrentUser<U>(pub Arc<U>);

impl<U> Deref for CurrentUser<U> {
    type Target = U;

    fn deref(&self) -> &U {
        &self.0
    }
}

impl<S: Sync, U: User> OptionalFromRequestParts<S> for CurrentUser<U> {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Option<Self>, Response> {
        let user = Security::from_request_parts(parts, state)
            .await?
            .token()
            .shared_user();
        Ok(user
            .and_then(|user| (user as Arc<dyn Any + Send + Sync>).downcast().ok())
            .map(Self))
    }
}

impl<S: Sync, U: User> FromRequestParts<S> for CurrentUser<U> {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Response> {
        let user = <Self as OptionalFromRequestParts<S>>::from_request_parts(parts, state).await?;
        let user = user.ok_or_else(|| AccessDenied::lacking(AUTHENTICATED))?;
        let visit = Visit::from_request_parts(parts, state).await?;
        let template = parts
            .extensions
            .get()
            .map(axum::extract::MatchedPath::as_str);
        let is_the_only_protection = parts
            .extensions
            .get::<UserCheck>()
            .is_some_and(|check| check.is_the_only_protection(template));
        boxed(check_vetoes(&visit, is_the_only_protection)).await?;
        Ok(user)
    }
}

async fn check_vetoes(visit: &Visit, is_the_only_protection: bool) -> Result<(), Response> {
    let security = visit
        .security()
        .await
        .map_err(IntoResponse::into_response)?;
    let verdict = match is_the_only_protection {
        true => {
            security
                .deny_unless_granted_async(AUTHENTICATED, visit.request())
                .await
        }
        false => security.deny_if_banned(visit.request()).await,
    };
    Ok(verdict?)
}

#[diagnostic::do_not_recommend]
impl Refusal for Response {
    fn refuse(denied: AccessDenied) -> Self {
        denied.into_response()
    }
}

/// Lets a handler that returns `Result<T, Response>` be guarded, and use `?` on a check.
impl From<AccessDenied> for Response {
    fn from(denied: AccessDenied) -> Self {
        denied.into_response()
    }
}
