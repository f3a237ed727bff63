use std::any::TypeId;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use assize::Security;
use async_graphql::extensions::{
    Extension, ExtensionContext, ExtensionFactory, NextExecute, NextParseQuery, NextPrepareRequest,
    NextRequest, NextSubscribe, NextValidation,
};
use async_graphql::parser::types::{ExecutableDocument, OperationType};
use async_graphql::{Request, Response, ServerError, ServerResult, ValidationResult, Variables};
use futures_util::stream::{BoxStream, Stream, StreamExt};

use crate::errors::make_public;

/// The extension that runs each operation in its user's scope, and makes refusals safe to show.
///
/// # Whose operation it is
///
/// It takes the `Security` from the data of the request, of the WebSocket's session, or of the
/// schema, in that order. Without one, it takes the ambient one of the code that executes the
/// request. If there is none, each guard refuses.
///
/// A subscription keeps the `Security` that it began with, and so the roles of that moment.
///
/// # Queries for permissions
///
/// A query, and each event of a subscription, has a [cached](Security::cached) `Security` of its
/// own, so the guards of a list share their loads. A document with a mutation has none, because a
/// mutation may change permissions.
///
/// # Errors
///
/// A refusal gets its [public text](assize::AccessDenied::public_text), and one of these as
/// `extensions.code`. An error of your own type is treated alike if its text quotes a refusal.
///
/// | code | when |
/// | --- | --- |
/// | `UNAUTHENTICATED` | A guest was denied. |
/// | `FORBIDDEN` | A user was denied. |
/// | `NOT_FOUND` | The guard that denied has `status = 404`. |
/// | `INTERNAL_SERVER_ERROR` | The check failed, and the log says why. |
#[derive(Clone, Copy, Debug, Default)]
pub struct Authorization;

impl ExtensionFactory for Authorization {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(Operation {
            ambient: Security::current(),
            security: Arc::default(),
            is_a_stream: false.into(),
            may_write: true.into(),
        })
    }
}

struct Operation {
    ambient: Option<Security>,
    /// Set once the request's data can be read.
    security: Arc<OnceLock<Security>>,
    is_a_stream: AtomicBool,
    may_write: AtomicBool,
}

impl Operation {
    /// Sets the operation's `Security`, unless it has one. Every hook calls this, because another
    /// extension, such as a cache, may answer any hook without calling ours.
    async fn set_security(&self, security: Option<&Security>) {
        let is_new = security.is_some_and(|security| self.security.set(security.clone()).is_ok());
        if is_new && self.is_a_stream.load(Relaxed) {
            // This poll began outside the scope, and would go on to run the subscription's
            // resolver. Yield, so that `Responses` polls again inside the scope.
            yield_once().await;
        }
    }

    async fn set_security_from(&self, ctx: &ExtensionContext<'_>) {
        self.set_security(ctx.data_opt().or(self.ambient.as_ref()))
            .await;
    }
}

#[assize::async_trait]
impl Extension for Operation {
    async fn request(&self, ctx: &ExtensionContext<'_>, next: NextRequest<'_>) -> Response {
        make_public(next.run(ctx).await, self.security.get())
    }

    fn subscribe<'s>(
        &self,
        ctx: &ExtensionContext<'_>,
        stream: BoxStream<'s, Response>,
        next: NextSubscribe<'_>,
    ) -> BoxStream<'s, Response> {
        self.is_a_stream.store(true, Relaxed);
        Responses {
            security: Arc::clone(&self.security),
            stream: Some(next.run(ctx, stream)),
        }
        .boxed()
    }

    async fn prepare_request(
        &self,
        ctx: &ExtensionContext<'_>,
        request: Request,
        next: NextPrepareRequest<'_>,
    ) -> ServerResult<Request> {
        let request = next.run(ctx, request).await?;
        let own = request.data.get(&TypeId::of::<Security>());
        self.set_security(own.and_then(|own| own.downcast_ref()))
            .await;
        Ok(request)
    }

    async fn parse_query(
        &self,
        ctx: &ExtensionContext<'_>,
        query: &str,
        variables: &Variables,
        next: NextParseQuery<'_>,
    ) -> ServerResult<ExecutableDocument> {
        self.set_security_from(ctx).await;
        let document = next.run(ctx, query, variables).await?;
        let may_write = document
            .operations
            .iter()
            .any(|(_, it)| it.node.ty == OperationType::Mutation);
        self.may_write.store(may_write, Relaxed);
        Ok(document)
    }

    async fn validation(
        &self,
        ctx: &ExtensionContext<'_>,
        next: NextValidation<'_>,
    ) -> Result<ValidationResult, Vec<ServerError>> {
        self.set_security_from(ctx).await;
        next.run(ctx).await
    }

    async fn execute(
        &self,
        ctx: &ExtensionContext<'_>,
        name: Option<&str>,
        next: NextExecute<'_>,
    ) -> Response {
        self.set_security_from(ctx).await;
        let response = next.run(ctx, name);
        match self.security.get() {
            Some(security) if self.may_write.load(Relaxed) => security.scope(response).await,
            Some(security) => security.cached().scope(response).await,
            None => response.await,
        }
    }
}

async fn yield_once() {
    let mut has_yielded = false;
    poll_fn(|task| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Like `Security::scope_stream`, for a user who is not known until the stream has been polled.
struct Responses<'s> {
    security: Arc<OnceLock<Security>>,
    stream: Option<BoxStream<'s, Response>>,
}

impl Stream for Responses<'_> {
    type Item = Response;

    fn poll_next(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Response>> {
        let Self { security, stream } = self.get_mut();
        let mut poll = || {
            stream
                .as_mut()
                .map_or(Poll::Ready(None), |stream| stream.poll_next_unpin(task))
        };
        let next = match security.get() {
            Some(security) => security.sync_scope(poll),
            None => poll(),
        };
        next.map(|response| Some(make_public(response?, security.get())))
    }
}

impl Drop for Responses<'_> {
    fn drop(&mut self) {
        if let Some(security) = self.security.get() {
            security.sync_scope(|| self.stream = None);
        }
    }
}
