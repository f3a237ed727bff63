//! The subject that a route's path names, loaded and checked before the body is read.

use std::any::Any;

use axum::extract::{FromRequestParts, Path};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;

use crate::BoxError;
use crate::authorization::generated::{GuardSite, Source, check_async, erase_shared, literal};
use crate::authorization::{Cause, Security, Subject};
use crate::http::Problem;

/// Loads the thing that a route's path names, such as the post in `/posts/{id}`. `S` is the
/// router's state.
///
/// [`#[derive(Granted)]`](derive@super::Granted) then makes an extractor, which loads that thing
/// and checks an attribute on it before the handler runs.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::integration::axum::{FromPath, Granted};
/// use assize::{BoxError, Subject};
/// use axum::{Router, routing::get};
/// # use assize::http::{Firewall, FormLogin};
/// # let layer = builder.firewall(Firewall::new("main").form_login(FormLogin::new())).build()?;
///
/// #[derive(Subject)]
/// struct Post {
///     id: u32,
/// }
///
/// impl FromPath<()> for Post {
///     type Key = u32;
///
///     async fn find(id: u32, _: &()) -> Result<Option<Self>, BoxError> {
///         Ok((id < 10).then_some(Post { id }))
///     }
/// }
///
/// // With `hide`, a refusal looks the same as a post that does not exist.
/// #[derive(Granted)]
/// #[granted("IS_AUTHENTICATED", hide)]
/// struct Readable(Post);
///
/// let show = async |Readable(post): Readable| format!("Post {}", post.id);
/// let mut browser = Browser::with_routes(Router::new().route("/posts/{id}", get(show)), layer);
/// assert_eq!(browser.get("/posts/7").await.status, 404);
/// browser.log_in("reader").await;
/// assert_eq!(browser.get("/posts/7").await.body, "Post 7");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be loaded from a route's path",
    note = "write `impl FromPath<{S}> for {Self}`, for the state that the router has"
)]
pub trait FromPath<S>: Subject<Target: Send + Sync> + Sized + Send {
    /// What axum's `Path` reads: one value, a tuple, or a struct that names some of the parameters.
    type Key: DeserializeOwned + Send;

    /// `None` gives a 404, and an error a 503.
    fn find(
        key: Self::Key,
        state: &S,
    ) -> impl Future<Output = Result<Option<Self>, BoxError>> + Send;
}

/// Which denials look like a missing subject.
#[derive(Debug)]
#[doc(hidden)]
pub enum Hide<'a> {
    Never,
    Always,
    Unless(&'a str),
}

fn not_found() -> Response {
    Problem::new(StatusCode::NOT_FOUND, "Not Found").into_response()
}

async fn find<E: FromPath<S>, S: Send + Sync>(parts: &mut Parts, state: &S) -> Result<E, Response> {
    let key = match Path::from_request_parts(parts, state).await {
        Ok(Path(key)) => key,
        Err(rejection) if rejection.status().is_client_error() => return Err(not_found()),
        Err(mistake) => return Err(mistake.into_response()),
    };
    let found = E::find(key, state).await.map_err(|error| {
        tracing::error!(target: "assize", error = error.to_string(), "a route's subject could not be loaded");
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, "The request could not be answered; try again later.").into_response()
    });
    found?.ok_or_else(not_found)
}

#[doc(hidden)]
pub async fn extract_granted<E: FromPath<S>, S: Send + Sync>(
    site: &'static GuardSite,
    (attribute, hide): (&str, Hide<'_>),
    parts: &mut Parts,
    state: &S,
) -> Result<E, Response> {
    let security = Security::from_request_parts(parts, state).await?;
    let entity = find::<E, S>(parts, state).await?;
    let subject = entity.target();
    match hide {
        Hide::Unless(visible) => {
            // The two checks are likely to load the same rows.
            let security = security.cached();
            check(site, &security, (visible, true), subject).await?;
            check(site, &security, (attribute, false), subject).await?;
        }
        _ => {
            check(
                site,
                &security,
                (attribute, matches!(hide, Hide::Always)),
                subject,
            )
            .await?
        }
    }
    Ok(entity)
}

async fn check<T: Any + Send + Sync>(
    site: &'static GuardSite,
    security: &Security,
    (attribute, hides): (&str, bool),
    subject: &T,
) -> Result<(), Response> {
    match check_async(
        site,
        Source::Given(security),
        erase_shared(subject),
        [literal(attribute)],
    )
    .await
    {
        Err(denied) if hides && denied.cause() == Cause::Denied => Err(not_found()),
        outcome => Ok(outcome?),
    }
}
