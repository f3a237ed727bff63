use std::sync::Arc;

use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;
use crate::http::Visit;

/// An application's function that answers in the layer's place.
pub(crate) struct Handler<T>(Arc<dyn Fn(Visit, T) -> BoxFuture<'static, Response> + Send + Sync>);

impl<T> Handler<T> {
    pub(crate) fn new<F>(handler: impl Fn(Visit, T) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        Self(Arc::new(move |visit, about| {
            let answer = handler(visit, about);
            Box::pin(async { answer.await.into_response() })
        }))
    }

    pub(crate) async fn call(&self, visit: &Visit, about: T) -> Response {
        let ambient = visit.ambient_for_guards().await;
        let answer = ambient.sync_scope(|| (self.0)(visit.clone(), about));
        ambient.scope(answer).await
    }
}

impl Handler<LoginFailure> {
    /// The handler's answer to `failure`. Without a handler, the failure is passed on.
    pub(crate) async fn answer_or_fail(
        handler: Option<&Self>,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        match handler {
            Some(handler) => Ok(handler.call(visit, failure).await),
            None => Err(failure),
        }
    }
}

impl<T> Clone for Handler<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> std::fmt::Debug for Handler<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Handler")
    }
}
