//! One call of a loader for several checks of a cached `Security`.
//!
//! A loader is only borrowed, so one of the checks calls it for all. That check may be left
//! unpolled, as an item of a buffered stream can be. The others then see that the call was woken
//! but not polled, and one of them makes the call again.

use std::collections::HashSet;
use std::future::poll_fn;
use std::hash::Hash;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, Wake, Waker};

use super::MOST_KEYS;
use crate::authorization::failure::Failure;

/// How many polls a check waits for more keys. Each `FuturesUnordered` around it may poll it twice
/// before the other checks get a turn.
const TURNS_TO_GATHER: u8 = 16;
/// How many polls a check waits for another check to resume a woken call, before it makes that call
/// itself.
const TURNS_TO_RESUME: u8 = 64;

pub(super) struct SharedLoad<K>(Mutex<State<K>>);

struct State<K> {
    keys: HashSet<K>,
    phase: Phase,
    waiters: Vec<Waker>,
}

enum Phase {
    Gathering,
    Running { is_woken: bool },
    Done(Result<(), Failure>),
}

impl<K> SharedLoad<K> {
    fn lock(&self) -> MutexGuard<'_, State<K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the phase of a running load, and tells the checks that wait for it.
    fn advance(&self, phase: Phase) {
        let mut state = self.lock();
        if !matches!(state.phase, Phase::Done(_)) {
            state.phase = phase;
        }
        let waiters = std::mem::take(&mut state.waiters);
        drop(state);
        waiters.into_iter().for_each(Waker::wake);
    }

    fn note_woken(&self, woken: bool) -> Vec<Waker> {
        let mut state = self.lock();
        if let Phase::Running { is_woken } = &mut state.phase {
            *is_woken = woken;
        }
        if woken {
            std::mem::take(&mut state.waiters)
        } else {
            Vec::new()
        }
    }
}

impl<K: Clone + Eq + Hash + Send + 'static> SharedLoad<K> {
    pub(super) fn of(keys: &[&K]) -> Self {
        let keys = keys.iter().copied().cloned().collect();
        Self(Mutex::new(State {
            keys,
            phase: Phase::Gathering,
            waiters: Vec::new(),
        }))
    }

    /// Adds the keys. Returns `false` if the load has been sent, or has no room for them.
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
    pub(super) async fn finish<F>(
        self: &Arc<Self>,
        load: impl FnOnce(Vec<K>) -> F,
    ) -> Result<(), Failure>
    where
        F: Future<Output = Result<(), Failure>>,
    {
        let keys = match self.turn().await {
            Turn::Call(keys) => keys,
            Turn::Done(outcome) => return outcome,
        };
        let (mut run, mut call) = (Run(self, Phase::Gathering), pin!(load(keys)));
        let outcome = poll_fn(|task| {
            self.note_woken(false);
            let relay = Arc::new(Relay {
                caller: task.waker().clone(),
                load: Arc::downgrade(self),
            });
            call.as_mut().poll(&mut Context::from_waker(&relay.into()))
        });
        let outcome = outcome.await;
        run.1 = Phase::Done(outcome.clone());
        outcome
    }

    async fn turn(&self) -> Turn<K> {
        let (mut keys, mut turns) = (0, 0);
        poll_fn(|task| {
            let mut state = self.lock();
            let patience = match &state.phase {
                Phase::Done(outcome) => return Poll::Ready(Turn::Done(outcome.clone())),
                Phase::Running { is_woken: false } => {
                    turns = 0;
                    state.waiters.push(task.waker().clone());
                    return Poll::Pending;
                }
                Phase::Running { is_woken: true } => TURNS_TO_RESUME,
                Phase::Gathering => TURNS_TO_GATHER,
            };
            let has_grown = std::mem::replace(&mut keys, state.keys.len()) < keys;
            turns = if has_grown { 0 } else { turns + 1 };
            if turns >= patience {
                state.phase = Phase::Running { is_woken: false };
                return Poll::Ready(Turn::Call(state.keys.iter().cloned().collect()));
            }
            drop(state);
            task.waker().wake_by_ref();
            Poll::Pending
        })
        .await
    }
}

enum Turn<K> {
    Call(Vec<K>),
    Done(Result<(), Failure>),
}

/// Wakes the check that calls the loader, and then those that wait for it.
struct Relay<K> {
    caller: Waker,
    load: Weak<SharedLoad<K>>,
}

impl<K> Wake for Relay<K> {
    fn wake(self: Arc<Self>) {
        let waiters = self.load.upgrade().map(|load| load.note_woken(true));
        self.caller.wake_by_ref();
        waiters.into_iter().flatten().for_each(Waker::wake);
    }
}

/// Holds the next phase. If the check that calls the loader is dropped, another takes over.
struct Run<'a, K>(&'a SharedLoad<K>, Phase);

impl<K> Drop for Run<'_, K> {
    fn drop(&mut self) {
        self.0
            .advance(std::mem::replace(&mut self.1, Phase::Gathering));
    }
}
