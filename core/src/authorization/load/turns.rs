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
    /// Each item, with its waker unless the list polls that item again anyway.
    waiters: Vec<(usize, Option<Waker>)>,
}

#[derive(Clone, Default)]
struct Item {
    /// How many of its waiters are in a gathering batch.
    parked: u32,
    /// Above 0 while it does something that the others must wait for.
    holds: u32,
    /// It waits for something else than a gathering batch, so no other item starts or resumes.
    is_busy: bool,
    /// Each turn adds waiters, so a turn for each waiter would multiply them.
    is_queued: bool,
    has_given_up: bool,
}

/// What a list does next.
pub(crate) enum Turn {
    Of(usize),
    Wait,
    End,
}

#[derive(Default)]
pub(super) struct Turns {
    batches: Vec<Batch>,
    /// The batches before this one have been released.
    oldest: usize,
    /// Batches that can take no more keys, and so gain nothing from waiting.
    pub(super) full: VecDeque<usize>,
    /// Empty outside a list.
    items: Vec<Item>,
    started: usize,
    busy: usize,
    pub(super) current: usize,
    /// The address of the waker that the list gave the current item.
    current_waker: usize,
    /// The items that a released batch has freed. They go before those that have not started.
    ready: VecDeque<usize>,
    /// Polled even while another item is busy, since they may hold what that one waits for.
    pub(super) woken: VecDeque<usize>,
    /// To be woken once the lock is released.
    pub(super) to_wake: Vec<Waker>,
}

impl Turns {
    pub(super) fn of_list(items: usize) -> Self {
        Self {
            items: vec![Item::default(); items],
            ..Self::default()
        }
    }

    /// How many keys a new batch is likely to get.
    pub(super) fn expected_keys(&self) -> usize {
        self.items.len() - self.started + self.ready.len() + 1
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

    /// `true` if it is the list that makes the current item wait.
    pub(super) fn wait_for(&mut self, batch: usize, waker: &Waker) -> bool {
        let Some(batch) = self.batches.get_mut(batch) else {
            return false;
        };
        let item = self
            .items
            .get_mut(self.current)
            .filter(|_| batch.phase == Phase::Gathering);
        let is_parked = item.map(|item| item.parked += 1).is_some();
        let needs_waking = !is_parked || waker.data().addr() != self.current_waker;
        batch
            .waiters
            .push((self.current, needs_waking.then(|| waker.clone())));
        is_parked
    }

    pub(super) fn advance(&mut self, batch: usize, phase: Phase) {
        let Some(batch) = self.batches.get_mut(batch) else {
            return;
        };
        let was_gathering = std::mem::replace(&mut batch.phase, phase) == Phase::Gathering;
        for (index, waker) in std::mem::take(&mut batch.waiters) {
            if let (true, Some(item)) = (was_gathering, self.items.get_mut(index)) {
                item.parked -= 1;
                if item.is_busy {
                    self.woken.push_back(index);
                } else if !std::mem::replace(&mut item.is_queued, true) {
                    self.ready.push_back(index);
                }
            }
            self.to_wake.extend(waker);
        }
    }

    pub(super) fn hold(&mut self, item: usize, is_taken: bool) {
        if let Some(item) = self.items.get_mut(item) {
            item.holds = if is_taken {
                item.holds + 1
            } else {
                item.holds - 1
            };
        }
    }

    /// The current item has dropped a load that the list had kept waiting.
    pub(super) fn give_up(&mut self) {
        if let Some(item) = self.items.get_mut(self.current) {
            item.has_given_up = true;
        }
    }

    /// Ends the current item's turn. `true` if it has finished, but must be checked again alone.
    pub(super) fn end_turn(&mut self, is_finished: bool) -> bool {
        let Some(item) = self.items.get_mut(self.current) else {
            return false;
        };
        let must_repeat = is_finished && item.has_given_up && item.holds == 0;
        if must_repeat {
            item.holds = 1;
            self.woken.push_front(self.current);
        }
        let is_busy = !is_finished && (item.parked == 0 || item.holds > 0);
        self.busy = self.busy + usize::from(is_busy)
            - usize::from(std::mem::replace(&mut item.is_busy, is_busy));
        if is_busy && item.parked > 0 {
            self.release_for(self.current);
        }
        must_repeat
    }

    /// It cannot step aside, so nothing else would release what it waits for.
    fn release_for(&mut self, item: usize) {
        for number in self.oldest..self.batches.len() {
            let is_awaited = self.batches.get(number).is_some_and(|batch| {
                batch.phase == Phase::Gathering
                    && batch.waiters.iter().any(|(waiter, _)| *waiter == item)
            });
            if is_awaited {
                self.advance(number, Phase::Released);
            }
        }
    }

    pub(super) fn next(&mut self, waker: &Waker) -> Turn {
        let next = match self.woken.pop_front() {
            None if self.busy > 0 => return Turn::Wait,
            woken => woken.or_else(|| self.next_in_line()),
        };
        let Some(index) = next else { return Turn::End };
        (self.current, self.current_waker) = (index, waker.data().addr());
        Turn::Of(index)
    }

    /// One batch is released at a time, so that the items which it frees can add to the others.
    fn next_in_line(&mut self) -> Option<usize> {
        while self.ready.is_empty() {
            let batch = match self.full.pop_front() {
                Some(full) => full,
                None if self.started < self.items.len() => {
                    self.started += 1;
                    return Some(self.started - 1);
                }
                None if self.oldest < self.batches.len() => {
                    self.oldest += 1;
                    self.oldest - 1
                }
                None => return None,
            };
            if self.phase(batch) == Phase::Gathering {
                self.advance(batch, Phase::Released);
            }
        }
        let index = self.ready.pop_front()?;
        self.items.get_mut(index)?.is_queued = false;
        Some(index)
    }
}
