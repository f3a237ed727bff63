//! One connection that all requests share, and that is replaced when it fails or falls silent.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::{Either, select};

use crate::BoxError;

pub(super) struct KeptConnection<C> {
    current: Mutex<Option<Arc<C>>>,
    /// Held while connecting, so that a burst of requests opens one connection.
    connecting: tokio::sync::Mutex<()>,
}

impl<C> Default for KeptConnection<C> {
    fn default() -> Self {
        Self {
            current: Mutex::default(),
            connecting: tokio::sync::Mutex::default(),
        }
    }
}

impl<C: Clone> KeptConnection<C> {
    fn current(&self) -> MutexGuard<'_, Option<Arc<C>>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next request connects again.
    #[cfg(feature = "ldap")]
    pub(super) fn close(&self) {
        *self.current() = None;
    }

    /// `work` must be safe to do twice. A firewall drops an idle connection without a word, so
    /// after a third of `timeout` it also starts on a new connection, and the first answer counts.
    pub(super) async fn run<T, Opened, Done>(
        &self,
        timeout: Duration,
        connect: impl Fn() -> Opened,
        work: impl Fn(C) -> Done,
    ) -> Result<T, BoxError>
    where
        Opened: Future<Output = Result<C, BoxError>>,
        Done: Future<Output = Result<T, BoxError>>,
    {
        let kept = self.current().clone();
        let Some(kept) = kept else {
            let new = self.open(&connect).await?;
            return work(C::clone(&new)).await;
        };
        let second = pin!(async {
            self.current()
                .take_if(|current| Arc::ptr_eq(current, &kept));
            let new = self.open(&connect).await?;
            work(C::clone(&new)).await
        });
        let mut first = pin!(work(C::clone(&kept)));
        match tokio::time::timeout(timeout / 3, &mut first).await {
            Ok(Ok(answer)) => Ok(answer),
            Ok(Err(_)) => second.await,
            Err(_) => match select(first, second).await {
                Either::Left((Ok(answer), _)) | Either::Right((Ok(answer), _)) => Ok(answer),
                Either::Left((Err(_), second)) => second.await,
                Either::Right((Err(_), first)) => first.await,
            },
        }
    }

    async fn open<Opened>(&self, connect: impl Fn() -> Opened) -> Result<Arc<C>, BoxError>
    where
        Opened: Future<Output = Result<C, BoxError>>,
    {
        let _turn = self.connecting.lock().await;
        if let Some(opened_meanwhile) = self.current().clone() {
            return Ok(opened_meanwhile);
        }
        let new = Arc::new(connect().await?);
        *self.current() = Some(Arc::clone(&new));
        Ok(new)
    }
}
