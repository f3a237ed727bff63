//! The `Security` of the running task.

use std::borrow::Borrow;
use std::cell::Cell;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use futures_core::Stream;

use super::BoxFuture;
use crate::BoxError;
use crate::authorization::Security;

scoped_tls::scoped_thread_local!(static CURRENT: Security);

thread_local! {
    /// The address of the ambient `Security`, which is far cheaper to read than `CURRENT`. It is
    /// `UNKNOWN` for a `Security` with an observer or a `CheckNote`, so that one comparison tells
    /// the fast path both that the scope is right and that no check must be reported.
    static KNOWN: Cell<usize> = const { Cell::new(NO_SCOPE) };
}

const NO_SCOPE: usize = 0;
const UNKNOWN: usize = 1;

/// Clears the cached address. Called when a [`Deferred`] is about to give another `Security`.
#[cfg(feature = "http")]
pub(crate) fn clear_ambient_cache() {
    KNOWN.set(if CURRENT.is_set() { UNKNOWN } else { NO_SCOPE });
}

struct EndOfScope(usize);

impl Drop for EndOfScope {
    #[inline]
    fn drop(&mut self) {
        KNOWN.set(self.0);
    }
}

/// Borrows rather than clones, so that threads sharing one `Security` write to nothing shared.
#[inline(always)]
pub(crate) fn with_current<R>(read: impl FnOnce(&Security) -> R) -> Option<R> {
    if !CURRENT.is_set() {
        return None;
    }
    CURRENT.with(|current| {
        match current.deferred() {
            None => Some(current),
            Some(deferred) => deferred.loaded(),
        }
        .map(read)
    })
}

/// A request's `Security`, which may not be loaded yet and changes at a logout.
pub(crate) trait Deferred: Send + Sync {
    fn loaded(&self) -> Option<&Security>;

    fn load(&self) -> BoxFuture<'_, Result<Security, BoxError>>;
}

pub(crate) fn current_deferred() -> Option<Arc<dyn Deferred>> {
    CURRENT
        .is_set()
        .then(|| CURRENT.with(|current| current.deferred().cloned()))?
}

impl Security {
    /// Returns the ambient `Security`, which the innermost [`scope`](Self::scope) or
    /// [`sync_scope`](Self::sync_scope) has set.
    ///
    /// It is `None` outside any scope. Behind a lazy firewall, which loads the user only when
    /// needed, it is also `None` until the user has been loaded.
    ///
    /// Inside a voter, it never gives another user than the one being voted on, but it may give
    /// `None` if the check was made outside any scope. A voter should ask through its
    /// [`Context`](crate::Context), which limits nesting and refuses the whole question if a check
    /// fails.
    pub fn current() -> Option<Self> {
        with_current(Self::clone)
    }

    /// Makes this the ambient `Security` while `work` runs. It is [`scope`](Self::scope) for
    /// synchronous code.
    #[inline(always)]
    pub fn sync_scope<R>(&self, work: impl FnOnce() -> R) -> R {
        let is_plain = !self.is_watched() && self.deferred().is_none();
        let outer = KNOWN.replace(if is_plain { self.address() } else { UNKNOWN });
        let _end = EndOfScope(outer.min(UNKNOWN));
        CURRENT.set(self, work)
    }

    /// Whether a voter can be called without entering a scope or reporting the check. This
    /// `Security` must have no observer and no `CheckNote`, and must be the ambient one. In a
    /// program without ambient guards, being outside every scope is enough too.
    #[inline(always)]
    pub(crate) fn is_ready_to_vote(&self) -> bool {
        let known = KNOWN.get();
        known | usize::from(self.needs_a_scope_or_is_watched()) == NO_SCOPE
            || known == self.address()
    }

    /// Runs synchronous voters with this as their ambient `Security`.
    #[inline(always)]
    pub(super) fn voting<R>(&self, work: impl FnOnce() -> R) -> R {
        if self.is_ready_to_vote() || self.finds_itself_ambient() {
            work()
        } else {
            self.sync_scope(work)
        }
    }

    fn finds_itself_ambient(&self) -> bool {
        let is_ambient = KNOWN.get() == UNKNOWN
            && with_current(|current| current.is_same_as(self)) == Some(true);
        if is_ambient && !self.is_watched() {
            KNOWN.set(self.address());
        }
        is_ambient
    }

    /// Makes this the *ambient* `Security` whenever `future` runs, and while it is dropped. A
    /// [guard](macro@crate::is_granted) checks the ambient one if its function has no `Security`
    /// parameter.
    ///
    /// ```standalone_crate
    /// use assize::Cause;
    /// use assize::prelude::*;
    /// # #[derive(User)]
    /// # struct Account { #[user(identifier)] id: u64, #[user(roles)] roles: Vec<String> }
    ///
    /// struct Reports;
    ///
    /// #[is_granted("ROLE_ADMIN")]
    /// impl Reports {
    ///     #[is_granted(skip)]
    ///     fn new() -> Self {
    ///         Self
    ///     }
    ///
    ///     async fn revenue(&self) -> Result<u64, AccessDenied> {
    ///         Ok(1_000)
    ///     }
    /// }
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// let admin = Account { id: 1, roles: vec!["ROLE_ADMIN".into()] };
    /// let security = Authorizer::builder().build()?.security(Token::authenticated(admin));
    /// let reports = Reports::new();
    ///
    /// assert_eq!(security.scope(reports.revenue()).await?, 1_000);
    ///
    /// // Outside a scope, there is no user to check.
    /// assert_eq!(reports.revenue().await.unwrap_err().cause(), Cause::Failed);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// A task that is spawned inside a scope does not inherit it. But an executor that is *run*
    /// inside a scope, such as `block_on` or a `LocalSet`, shares it with every task that it polls
    /// on that thread. Give each of those tasks its own scope. A pool such as rayon's does the
    /// same, so there call [`refuse_ambient_guards`](crate::AuthorizerBuilder::refuse_ambient_guards).
    ///
    /// When a voter calls a guarded function, the ambient `Security` is that of the user being
    /// voted on.
    pub fn scope<F: IntoFuture>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        Scoped {
            security: self.clone(),
            work: Some(self.sync_scope(|| future.into_future())),
        }
    }

    /// Makes this the ambient `Security` whenever `stream` is polled, and while it is dropped. It
    /// is [`scope`](Self::scope) for a stream. Code that receives the items runs outside the scope.
    pub fn scope_stream<S: Stream>(&self, stream: S) -> impl Stream<Item = S::Item> + use<S> {
        Scoped {
            security: self.clone(),
            work: Some(stream),
        }
    }

    /// [`scope`](Self::scope) without a clone, which threads would contend for.
    pub(crate) fn borrowed_scope<F: Future>(&self, future: F) -> impl Future<Output = F::Output> {
        Scoped {
            security: self,
            work: Some(future),
        }
    }
}

pin_project_lite::pin_project! {
    struct Scoped<S: Borrow<Security>, F> {
        security: S,
        #[pin]
        work: Option<F>,
    }

    impl<S: Borrow<Security>, F> PinnedDrop for Scoped<S, F> {
        // Otherwise a destructor could run under the scope of whoever drops this future.
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            S::borrow(this.security).sync_scope(|| this.work.set(None));
        }
    }
}

impl<S: Borrow<Security>, F: Future> Future for Scoped<S, F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        match this.work.as_pin_mut() {
            Some(future) => S::borrow(this.security).sync_scope(|| future.poll(cx)),
            None => Poll::Pending,
        }
    }
}

impl<S: Stream> Stream for Scoped<Security, S> {
    type Item = S::Item;

    fn poll_next(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<S::Item>> {
        let this = self.project();
        let stream = this.work.as_pin_mut();
        stream.map_or(Poll::Ready(None), |stream| {
            this.security.sync_scope(|| stream.poll_next(cx))
        })
    }
}
