//! Finishes a request that has claimed a double click, even if the server drops it. A browser
//! closes the first click's connection when it sends the second, so the first request continues in
//! a spawned task.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use crate::http::firewall::Repeat;

pub(super) struct RunToTheEnd<F: ?Sized> {
    /// `None` once it has finished or panicked.
    pub(super) work: Option<Pin<Box<F>>>,
    pub(super) spawn: fn(Pin<Box<F>>),
    pub(super) repeat: Arc<Repeat>,
}

impl<F: Future + ?Sized> Future for RunToTheEnd<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<F::Output> {
        let Some(mut work) = self.work.take() else {
            return Poll::Pending;
        };
        let poll = work.as_mut().poll(task);
        self.work = poll.is_pending().then_some(work);
        poll
    }
}

impl<F: ?Sized> Drop for RunToTheEnd<F> {
    fn drop(&mut self) {
        if let Some(work) = self.work.take().filter(|_| self.repeat.must_finish())
            && tokio::runtime::Handle::try_current().is_ok()
        {
            (self.spawn)(work);
        }
    }
}
