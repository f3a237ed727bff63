//! A document of the provider's that is cached, fetched at a bounded rate, and kept through an outage.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::authentication::{Clock, LoginFailure};

/// In seconds: the least time between fetches that an unknown key or a failure brings about.
const PAUSE: i64 = 10;
/// In seconds: the least time between fetches while no document is cached.
const SHORT_PAUSE: i64 = 1;

pub(super) struct Cached<T> {
    state: Mutex<State<T>>,
    fetching: tokio::sync::Mutex<()>,
}

struct State<T> {
    value: Option<Arc<T>>,
    /// When the next regular fetch is due.
    due: i64,
    /// When a token may next ask for one.
    may_renew: i64,
    /// Why the last fetch failed.
    failure: Option<LoginFailure>,
}

impl<T> Default for Cached<T> {
    fn default() -> Self {
        let state = State {
            value: None,
            due: i64::MIN,
            may_renew: i64::MIN,
            failure: None,
        };
        Self {
            state: state.into(),
            fetching: tokio::sync::Mutex::default(),
        }
    }
}

impl<T> Cached<T> {
    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The value, unless a fetch is due.
    pub(super) fn fresh(&self, clock: &Clock) -> Option<Arc<T>> {
        let state = self.state();
        state.value.clone().filter(|_| clock.seconds() < state.due)
    }

    pub(super) fn latest(&self) -> Option<Arc<T>> {
        self.state().value.clone()
    }

    pub(super) fn expire_by(&self, time: i64) {
        let mut state = self.state();
        state.due = state.due.min(time);
    }

    /// The value, and whether this call has fetched it. While an old one is renewed, others go on with it.
    pub(super) async fn get(
        &self,
        (clock, lifetime): (&Clock, i64),
        fetch: impl Future<Output = Result<T, LoginFailure>>,
    ) -> Result<(Arc<T>, bool), LoginFailure> {
        let (old, due) = {
            let state = self.state();
            (state.value.clone(), state.due)
        };
        let _turn = match (old, self.fetching.try_lock()) {
            (Some(value), _) if clock.seconds() < due => return Ok((value, false)),
            (_, Ok(turn)) => turn,
            (Some(value), Err(_)) => return Ok((value, false)),
            (None, Err(_)) => self.fetching.lock().await,
        };
        let is_due = self.state().due <= clock.seconds();
        if is_due {
            self.fetch((clock, lifetime), fetch).await;
        }
        let state = self.state();
        let value = state.value.clone().ok_or_else(|| state.last_failure())?;
        Ok((value, is_due && state.failure.is_none()))
    }

    /// The latest value that the rate allows. An error if the last fetch failed, since then nobody
    /// knows whether the value is the latest.
    pub(super) async fn renew(
        &self,
        (clock, lifetime): (&Clock, i64),
        fetch: impl Future<Output = Result<T, LoginFailure>>,
    ) -> Result<Arc<T>, LoginFailure> {
        let _turn = self.fetching.lock().await;
        if self.state().may_renew <= clock.seconds() {
            self.fetch((clock, lifetime), fetch).await;
            let mut state = self.state();
            state.may_renew = clock.seconds()
                + if state.failure.is_some() {
                    2 * SHORT_PAUSE
                } else {
                    PAUSE
                };
        }
        let state = self.state();
        let value = state.value.clone().filter(|_| state.failure.is_none());
        value.ok_or_else(|| state.last_failure())
    }

    async fn fetch(
        &self,
        (clock, lifetime): (&Clock, i64),
        fetch: impl Future<Output = Result<T, LoginFailure>>,
    ) {
        let fetched = fetch.await;
        let (mut state, now) = (self.state(), clock.seconds());
        match fetched {
            Ok(value) => {
                (state.value, state.due, state.failure) =
                    (Some(value.into()), now.saturating_add(lifetime), None)
            }
            Err(failure) => {
                let error = std::error::Error::source(&failure).map(ToString::to_string);
                tracing::warn!(target: "assize", error, "a document of the identity provider was not fetched");
                state.put_off(now, failure);
            }
        }
    }
}

impl<T> State<T> {
    fn put_off(&mut self, now: i64, failure: LoginFailure) {
        let pause = if self.value.is_some() {
            PAUSE
        } else {
            SHORT_PAUSE
        };
        (self.due, self.failure) = (self.due.max(now + pause), Some(failure));
    }

    fn last_failure(&self) -> LoginFailure {
        self.failure
            .clone()
            .unwrap_or_else(|| LoginFailure::failed("the identity provider has not answered yet"))
    }
}
