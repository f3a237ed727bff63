//! The tower layer and its service.

#[cfg(feature = "actix-firewalls")]
mod local;
mod run_to_the_end;
mod steps;

use std::pin::pin;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{Request, Response};
use tower::{Layer, Service};

use self::run_to_the_end::RunToTheEnd;
use super::firewall::SecurityLayer;
use crate::BoxError;
use crate::authorization::BoxFuture;

impl<S> Layer<S> for SecurityLayer {
    type Service = SecurityService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        SecurityService {
            layer: self.clone(),
            inner,
        }
    }
}

/// A service behind a [`SecurityLayer`].
#[derive(Clone, Debug)]
pub struct SecurityService<S> {
    layer: SecurityLayer,
    inner: S,
}

impl<S, In, Out> Service<Request<In>> for SecurityService<S>
where
    S: Service<Request<Body>, Response = Response<Out>, Future: Send, Error: Send>
        + Clone
        + Send
        + 'static,
    In: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    Out: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Body>, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let mut request = request.map(Body::new);
        let visit = match steps::arrive(&self.layer, &mut request) {
            Ok(visit) => visit,
            Err(failure) => {
                let response = steps::refuse_unread(&self.layer, &request, failure);
                return Box::pin(std::future::ready(Ok(response)));
            }
        };
        // The fast path, for a guest on a public page. It does not clone the inner service, and its
        // future is smaller.
        if let Some(guest) = steps::admit_at_once(&visit, &mut request) {
            let answer = guest.scope(guest.sync_scope(|| self.inner.call(request)));
            return Box::pin(async move {
                let answer = steps::run(pin!(answer)).await;
                steps::leave_with(&visit, answer).await
            });
        }
        // The instance that was polled ready is the one to call.
        let spare = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, spare);
        let repeat = visit.repeat().cloned();
        let work = Box::pin(steps::pass(visit, request, move |request| {
            inner.call(request)
        }));
        match repeat {
            Some(repeat) => Box::pin(RunToTheEnd {
                work: Some(work),
                spawn: |work| drop(tokio::spawn(async move { drop(work.await) })),
                repeat,
            }),
            None => work,
        }
    }
}
