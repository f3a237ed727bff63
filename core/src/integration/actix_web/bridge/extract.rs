//! What a handler can take behind `Firewalls`.

use std::future::{Ready, ready};
use std::ops::Deref;

use actix_web::dev::Payload;
use actix_web::{Error, FromRequest, HttpMessage, HttpRequest};
use axum::extract::FromRequestParts;

use super::convert::their_error;
use crate::authentication::LoginFailure;
use crate::authorization::{Deferred, Security};
use crate::http::Visit;
use crate::identity::User;
use crate::integration::actix_web::middleware::LocalFuture;
use crate::integration::axum::CurrentUser;

pub(super) fn visit_of(request: &HttpRequest) -> Result<Visit, Error> {
    let missing =
        || LoginFailure::miswired("this route is not behind `Firewalls`; add `.wrap(...)`").into();
    request.extensions().get().cloned().ok_or_else(missing)
}

/// The firewall's `Security`, unless a `SecurityMiddleware` further in has set its own, which guards use too.
pub(in crate::integration::actix_web) fn security_of(request: &HttpRequest) -> Option<Security> {
    let found = request.extensions();
    found
        .get::<Visit>()
        .filter(|_| !found.contains::<Security>())?
        .loaded()
        .cloned()
}

impl FromRequest for Visit {
    type Error = Error;
    type Future = Ready<Result<Self, Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(visit_of(request))
    }
}

impl<U: User> FromRequest for CurrentUser<U> {
    type Error = Error;
    type Future = LocalFuture<'static, Self>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let visit = visit_of(request);
        Box::pin(async {
            let (mut parts, ()) = axum::http::Request::new(()).into_parts();
            parts.extensions.insert(visit?);
            Self::from_request_parts(&mut parts, &())
                .await
                .map_err(their_error)
        })
    }
}

/// An extractor for the session that holds the login, in which you can keep your own data.
///
/// Needs feature `actix-firewalls`.
#[derive(Clone, Debug)]
pub struct Session(pub tower_sessions::Session);

impl Deref for Session {
    type Target = tower_sessions::Session;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl FromRequest for Session {
    type Error = Error;
    type Future = Ready<Result<Self, Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let missing =
            || LoginFailure::miswired("this route is not behind a firewall with sessions").into();
        ready(
            request
                .extensions()
                .get()
                .cloned()
                .map(Self)
                .ok_or_else(missing),
        )
    }
}
