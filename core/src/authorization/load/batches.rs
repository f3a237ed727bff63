//! The loads of one outermost call.
//!
//! A loader is only borrowed by the loads that wait for it, so one of those loads calls it for all.

use std::any::Any;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::future::poll_fn;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker};

use foldhash::fast::RandomState;

use super::loader::failure;
use super::origin::{LoaderId, Origin};
use super::turns::{Phase, Turns};
use super::{BatchLoader, Extents, MOST_KEYS, Memory};
use crate::authorization::failure::Failure;
use crate::identity::Token;

#[derive(Default)]
pub(crate) struct Loads(Mutex<State>);

#[derive(Default)]
struct State {
    /// Each value is a [`Queue`] with its loader's key and value types.
    queues: BTreeMap<LoaderId, Box<dyn Any + Send>>,
    turns: Turns,
}

struct Queue<K, V> {
    batches: Vec<Batch<K, V>>,
    /// The index of the batch that has, or will have, each key's answer.
    batch_of: HashMap<K, usize, RandomState>,
    _origin: Origin,
}

type QueueOf<L> = Queue<<L as BatchLoader>::Key, <L as BatchLoader>::Value>;

struct Batch<K, V> {
    /// The batch's position among the batches of all loaders.
    number: usize,
    /// Shared with the call of the loader, which may be dropped and made again.
    keys: Arc<Vec<K>>,
    answer: Option<Result<HashMap<K, V>, Failure>>,
}

enum Step<K, V> {
    Answer(Result<Option<V>, Failure>),
    Call { number: usize, keys: Arc<Vec<K>> },
}

/// One load's place in its queue.
struct Waiter<'a> {
    loads: &'a Loads,
    batch: Option<usize>,
    /// Set from when a list makes it wait until it has its answer.
    is_delayed: bool,
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        if self.is_delayed {
            self.loads.turns(Turns::give_up);
        }
    }
}

impl<K: Clone + Eq + std::hash::Hash, V: Clone> Queue<K, V> {
    fn join(&mut self, key: &K, is_lasting: bool, turns: &mut Turns) -> usize {
        let last = self.batches.last();
        let is_unsent = last.is_some_and(|last| {
            matches!(turns.phase(last.number), Phase::Gathering | Phase::Released)
        });
        let has_room = is_unsent && last.is_some_and(|last| last.keys.len() < MOST_KEYS);
        let index = self.batches.len() - usize::from(has_room);
        match self.batch_of.entry(key.clone()) {
            Entry::Vacant(entry) => drop(entry.insert(index)),
            Entry::Occupied(mut entry) => {
                let phase = self
                    .batches
                    .get(*entry.get())
                    .map(|batch| turns.phase(batch.number));
                // What was sent before may have gone to an earlier loader at this address.
                if is_lasting || matches!(phase, Some(Phase::Gathering | Phase::Released)) {
                    return *entry.get();
                }
                entry.insert(index);
            }
        }
        match self.batches.get_mut(index) {
            Some(batch) => {
                Arc::make_mut(&mut batch.keys).push(key.clone());
                if batch.keys.len() == MOST_KEYS {
                    turns.full.push_back(batch.number);
                }
            }
            None => self.batches.push(Batch {
                number: turns.add_batch(),
                keys: vec![key.clone()].into(),
                answer: None,
            }),
        }
        index
    }

    fn step(
        &self,
        index: usize,
        key: &K,
        turns: &mut Turns,
        (waker, is_delayed): (&Waker, &mut bool),
    ) -> Poll<Option<Step<K, V>>> {
        let Some(Batch {
            number,
            keys,
            answer,
        }) = self.batches.get(index)
        else {
            return Poll::Ready(None);
        };
        Poll::Ready(Some(match answer {
            Some(Ok(values)) => Step::Answer(Ok(values.get(key).cloned())),
            Some(Err(failure)) => Step::Answer(Err(failure.clone())),
            None if turns.phase(*number) == Phase::Released => {
                turns.advance(*number, Phase::Running);
                Step::Call {
                    number: *number,
                    keys: Arc::clone(keys),
                }
            }
            None => {
                *is_delayed |= turns.wait_for(*number, waker);
                return Poll::Pending;
            }
        }))
    }
}

impl State {
    fn queue<L: BatchLoader + ?Sized>(
        &mut self,
        origin: &Origin,
    ) -> (Option<&mut QueueOf<L>>, &mut Turns) {
        // Only the first queue reserves room. Otherwise a list with one loader for each item would
        // take quadratic memory.
        let keys = if self.queues.is_empty() {
            self.turns.expected_keys()
        } else {
            0
        };
        let empty = || Queue::<L::Key, L::Value> {
            batches: Vec::new(),
            batch_of: HashMap::with_capacity_and_hasher(keys, RandomState::default()),
            _origin: origin.clone(),
        };
        let queue = self
            .queues
            .entry(origin.id)
            .or_insert_with(|| Box::new(empty()));
        (queue.downcast_mut(), &mut self.turns)
    }
}

impl Loads {
    fn with<R>(&self, work: impl FnOnce(&mut State) -> R) -> R {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let result = work(&mut state);
        if !state.turns.to_wake.is_empty() {
            let wakers = std::mem::take(&mut state.turns.to_wake);
            drop(state);
            wakers.into_iter().for_each(Waker::wake);
        }
        result
    }

    pub(super) fn turns<R>(&self, work: impl FnOnce(&mut Turns) -> R) -> R {
        self.with(|state| work(&mut state.turns))
    }

    /// Keeps the list from starting its next item while the current one waits.
    pub(crate) fn hold_turn(&self) -> Hold<'_> {
        let item = self.turns(|turns| {
            turns.hold(turns.current, true);
            turns.current
        });
        Hold {
            loads: self,
            item,
            running: None,
        }
    }

    pub(crate) async fn load<L: BatchLoader + ?Sized>(
        &self,
        loader: &L,
        key: L::Key,
        (voters, token, memory): (&Extents, &Token, Option<&Memory>),
    ) -> Result<Option<L::Value>, Failure> {
        let origin = Origin::of(loader, voters, token);
        let memory = memory.filter(|_| origin.is_lasting);
        if let Some(value) = memory.and_then(|memory| memory.get::<L>(&origin, &key)) {
            return Ok(value);
        }
        let mut waiter = Waiter {
            loads: self,
            batch: None,
            is_delayed: false,
        };
        loop {
            let step = poll_fn(|task| {
                self.with(|state| {
                    let (Some(queue), turns) = state.queue::<L>(&origin) else {
                        return Poll::Ready(None);
                    };
                    let index = *waiter
                        .batch
                        .get_or_insert_with(|| queue.join(&key, origin.is_lasting, turns));
                    queue.step(index, &key, turns, (task.waker(), &mut waiter.is_delayed))
                })
            });
            match step.await.zip(waiter.batch) {
                Some((Step::Answer(answer), _)) => {
                    waiter.is_delayed = false;
                    return answer;
                }
                Some((Step::Call { number, keys }, index)) => {
                    // Boxed, since a list holds the future of every waiter and few of them get here.
                    Box::pin(self.call(loader, &origin, (index, number), keys, memory)).await;
                }
                None => return Err(failure::<L>("its batch was lost".into())),
            }
        }
    }

    async fn call<L: BatchLoader + ?Sized>(
        &self,
        loader: &L,
        origin: &Origin,
        (index, number): (usize, usize),
        keys: Arc<Vec<L::Key>>,
        memory: Option<&Memory>,
    ) {
        let mut hold = self.hold_turn();
        hold.running = Some(number);
        let answer = match memory {
            Some(memory) => memory.load(loader, origin, &keys).await,
            None => loader.load(&keys).await.map_err(failure::<L>),
        };
        self.with(|state| {
            let (queue, turns) = state.queue::<L>(origin);
            if let Some(batch) = queue.and_then(|queue| queue.batches.get_mut(index)) {
                batch.answer = Some(answer);
            }
            turns.advance(number, Phase::Done);
        });
        hold.running = None;
    }
}

pub(crate) struct Hold<'a> {
    loads: &'a Loads,
    item: usize,
    /// The batch that another waiter must take over if this one is dropped.
    running: Option<usize>,
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.loads.with(|state| {
            state.turns.hold(self.item, false);
            if let Some(number) = self.running {
                state.turns.advance(number, Phase::Released);
            }
        });
    }
}
