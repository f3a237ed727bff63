//! Whose turn it is: which batches may run, and which items of a list wait for them.

use std::collections::VecDeque;
use std::task::Waker;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// The list's other items may still add keys.
    Gathering,
    /// The next of its waiters to be polled calls the loader.
    Released,
    Running,
    Done,
}

struct Batch {
    phase: Phase,
    /// Each with its item.
    waiters: Vec<(usize, Waker)>,
}

/// What a list does about an item that cannot go on.
#[derive(PartialEq)]
pub(crate) enum Pause {
    StepAside,
    Wait,
}

#[derive(Clone)]
struct Item {
    /// How many of its waiters are in a gathering batch.
    parked: u32,
    /// Each turn adds waiters, so a turn for each waiter would multiply them.
    is_queued: bool,
}

#[derive(Default)]
pub(super) struct Turns {
    batches: Vec<Batch>,
    /// The batches before this one have been released.
    oldest: usize,
    /// Empty outside a list.
    items: Vec<Item>,
    current: usize,
    /// Above 0 while the current item does something that the others would have to wait for.
    pub(super) holds: usize,
    ready: VecDeque<usize>,
    /// To be woken once the lock is released.
    pub(super) to_wake: Vec<Waker>,
}

impl Turns {
    pub(super) fn of_list(items: usize) -> Self {
        Self {
            items: vec![
                Item {
                    parked: 0,
                    is_queued: true
                };
                items
            ],
            ready: (0..items).collect(),
            ..Self::default()
        }
    }

    pub(super) fn add_batch(&mut self) -> usize {
        let phase = if self.items.is_empty() {
            Phase::Released
        } else {
            Phase::Gathering
        };
        self.batches.push(Batch {
            phase,
            waiters: Vec::new(),
        });
        self.batches.len() - 1
    }

    pub(super) fn phase(&self, batch: usize) -> Phase {
        self.batches
            .get(batch)
            .map_or(Phase::Done, |batch| batch.phase)
    }

    pub(super) fn wait_for(&mut self, batch: usize, waker: &Waker) {
        let Some(batch) = self.batches.get_mut(batch) else {
            return;
        };
        batch.waiters.push((self.current, waker.clone()));
        if let (Phase::Gathering, Some(item)) = (batch.phase, self.items.get_mut(self.current)) {
            item.parked += 1;
        }
    }

    pub(super) fn advance(&mut self, batch: usize, phase: Phase) {
        let Some(batch) = self.batches.get_mut(batch) else {
            return;
        };
        let was_gathering = std::mem::replace(&mut batch.phase, phase) == Phase::Gathering;
        for (index, waker) in std::mem::take(&mut batch.waiters) {
            if let (true, Some(item)) = (was_gathering, self.items.get_mut(index)) {
                item.parked -= 1;
                if !std::mem::replace(&mut item.is_queued, true) {
                    self.ready.push_back(index);
                }
            }
            if self
                .to_wake
                .last()
                .is_none_or(|last| !last.will_wake(&waker))
            {
                self.to_wake.push(waker);
            }
        }
    }

    /// One batch is released at a time, so that the items which it frees can add to the others.
    pub(super) fn next_item(&mut self) -> Option<usize> {
        while self.ready.is_empty() && self.oldest < self.batches.len() {
            if self.phase(self.oldest) == Phase::Gathering {
                self.advance(self.oldest, Phase::Released);
            }
            self.oldest += 1;
        }
        self.current = self.ready.pop_front()?;
        self.items.get_mut(self.current)?.is_queued = false;
        Some(self.current)
    }

    pub(super) fn pause(&mut self) -> Pause {
        if self
            .items
            .get(self.current)
            .is_none_or(|item| item.parked == 0)
        {
            return Pause::Wait;
        }
        if self.holds == 0 {
            return Pause::StepAside;
        }
        // It cannot step aside, so nothing else would release what it waits for.
        for number in self.oldest..self.batches.len() {
            let is_awaited = self.batches.get(number).is_some_and(|batch| {
                batch.phase == Phase::Gathering
                    && batch.waiters.iter().any(|(item, _)| *item == self.current)
            });
            if is_awaited {
                self.advance(number, Phase::Released);
            }
        }
        Pause::Wait
    }
}
