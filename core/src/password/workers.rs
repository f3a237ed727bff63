//! Runs hashes off the async threads, a bounded number at a time.

use std::sync::Arc;

use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::HashError;

pub(super) struct Workers {
    running: Arc<Semaphore>,
    running_or_waiting: Arc<Semaphore>,
}

impl Workers {
    pub(super) fn new(running: usize, waiting: usize) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        Self {
            running: permits(running),
            running_or_waiting: permits(running.saturating_add(waiting)),
        }
    }

    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, HashError> {
        let runtime = Handle::try_current().map_err(|error| HashError::Failed(error.into()))?;
        let place = Arc::clone(&self.running_or_waiting)
            .try_acquire_owned()
            .map_err(|_| HashError::Busy)?;
        let turn = Arc::clone(&self.running)
            .acquire_owned()
            .await
            .map_err(|_| HashError::Busy)?;
        let task = runtime.spawn_blocking(move || {
            // Held by the thread, which goes on when the caller hangs up.
            let _permits = (place, turn);
            work()
        });
        // A panic's message could quote the password.
        task.await
            .map_err(|_| HashError::Failed("the hasher panicked".into()))
    }
}
