//! One call of a loader for several checks of a cached `Security`.
//!
//! A check joins only a load that has not been sent. One that has may belong to a check that is no
//! longer polled, such as an item of a buffered stream, and waiting for it would never end.

use std::collections::HashSet;
use std::future::poll_fn;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};

use super::MOST_KEYS;
use crate::authorization::failure::Failure;

pub(super) struct SharedLoad<K>(Mutex<State<K>>);

struct State<K> {
    keys: HashSet<K>,
    phase: Phase,
    waiters: Vec<Waker>,
}

enum Phase {
    Gathering,
    Running,
    Done(Result<(), Failure>),
}

impl<K> SharedLoad<K> {
    fn lock(&self) -> MutexGuard<'_, State<K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Clone + Eq + Hash> SharedLoad<K> {
    pub(super) fn of(keys: &[&K]) -> Self {
        let keys = keys.iter().copied().cloned().collect();
        Self(Mutex::new(State {
            keys,
            phase: Phase::Gathering,
            waiters: Vec::new(),
        }))
    }

    /// `false` if it has been sent, or has no room for these.
    pub(super) fn add(&self, keys: &[&K]) -> bool {
        let mut state = self.lock();
        let new = keys.iter().filter(|key| !state.keys.contains(key)).count();
        let fits = matches!(state.phase, Phase::Gathering) && state.keys.len() + new <= MOST_KEYS;
        if fits {
            state.keys.extend(keys.iter().copied().cloned());
        }
        fits
    }

    /// Waits until some check has run its `load`, which may be this one.
    pub(super) async fn finish<F>(&self, load: impl FnOnce(Vec<K>) -> F) -> Result<(), Failure>
    where
        F: Future<Output = Result<(), Failure>>,
    {
        let mut seen = 0;
        let turn = poll_fn(|task| {
            let mut state = self.lock();
            match &state.phase {
                Phase::Done(outcome) => return Poll::Ready(Err(outcome.clone())),
                Phase::Running => state.waiters.push(task.waker().clone()),
                Phase::Gathering if seen == state.keys.len() => {
                    state.phase = Phase::Running;
                    return Poll::Ready(Ok(state.keys.iter().cloned().collect()));
                }
                // The other checks get another turn for as long as they add keys.
                Phase::Gathering => {
                    seen = state.keys.len();
                    drop(state);
                    task.waker().wake_by_ref();
                }
            }
            Poll::Pending
        });
        let keys = match turn.await {
            Ok(keys) => keys,
            Err(outcome) => return outcome,
        };
        let mut run = Run {
            load: self,
            next: Phase::Gathering,
        };
        let outcome = load(keys).await;
        run.next = Phase::Done(outcome.clone());
        outcome
    }
}

/// If the check that runs a load is dropped, another takes it over.
struct Run<'a, K> {
    load: &'a SharedLoad<K>,
    next: Phase,
}

impl<K> Drop for Run<'_, K> {
    fn drop(&mut self) {
        let mut state = self.load.lock();
        std::mem::swap(&mut state.phase, &mut self.next);
        let waiters = std::mem::take(&mut state.waiters);
        drop(state);
        waiters.into_iter().for_each(Waker::wake);
    }
}
