//! `CheckCsrf` as a middleware.

use std::future::{Ready, ready};
use std::rc::Rc;

use actix_web::Error;
use actix_web::body::EitherBody;
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use axum::response::IntoResponse;

use super::body::LocalPayload;
use super::convert::{our_inner_request, their_response};
use crate::integration::actix_web::middleware::LocalFuture;
use crate::integration::axum::CheckCsrf;

/// In actix-web, wrap a resource or a scope in it.
///
/// Needs feature `actix-firewalls`.
impl<S, B> Transform<S, ServiceRequest> for CheckCsrf
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Transform = CsrfService<S>;
    type InitError = ();
    type Future = Ready<Result<CsrfService<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(CsrfService {
            options: self.clone(),
            inner: Rc::new(inner),
        }))
    }
}

/// An actix-web service behind [`CheckCsrf`].
#[derive(Debug)]
pub struct CsrfService<S> {
    options: CheckCsrf,
    inner: Rc<S>,
}

impl<S, B> Service<ServiceRequest> for CsrfService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = LocalFuture<'static, Self::Response>;

    forward_ready!(inner);

    fn call(&self, mut request: ServiceRequest) -> Self::Future {
        let (options, inner) = (self.options.clone(), Rc::clone(&self.inner));
        Box::pin(async move {
            if !request.method().is_safe() {
                let payload = LocalPayload::recording(request.parts_mut().1.take());
                let checked =
                    match our_inner_request(request.request(), payload.body(request.request())) {
                        Ok(ours) => Rc::clone(&payload)
                            .scope(options.check(ours))
                            .await
                            .map(drop),
                        Err(failure) => Err(failure.into_response()),
                    };
                if let Err(refusal) = checked {
                    return Ok(request
                        .into_response(their_response(refusal))
                        .map_into_right_body());
                }
                request.set_payload(payload.restore());
            }
            Ok(inner.call(request).await?.map_into_left_body())
        })
    }
}
