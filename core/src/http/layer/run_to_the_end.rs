//! A browser closes the connection of its first click when it sends the second, and the server then
//! drops the first request. One that has begun to renew its session goes on in a task instead.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use crate::authorization::BoxFuture;
use crate::http::firewall::Repeat;

pub(super) struct RunToTheEnd<T: 'static> {
    /// `None` once it has finished or panicked.
    pub(super) work: Option<BoxFuture<'static, T>>,
    pub(super) repeat: Arc<Repeat>,
}

impl<T> Future for RunToTheEnd<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<T> {
        let Some(mut work) = self.work.take() else {
            return Poll::Pending;
        };
        let poll = work.as_mut().poll(task);
        self.work = poll.is_pending().then_some(work);
        poll
    }
}

impl<T> Drop for RunToTheEnd<T> {
    fn drop(&mut self) {
        if let Some(work) = self.work.take().filter(|_| self.repeat.must_finish())
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(async move { drop(work.await) });
        }
    }
}
