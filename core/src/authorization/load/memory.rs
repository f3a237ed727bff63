//! The answers that a cached `Security` keeps. Only finished loads are here, so that one check
//! never waits for another.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::BatchLoader;
use super::origin::{LoaderId, Origin};

type Answers<L> = HashMap<<L as BatchLoader>::Key, Option<<L as BatchLoader>::Value>>;
type ByLoader = BTreeMap<LoaderId, (Origin, Box<dyn Any + Send>)>;

#[derive(Default)]
pub(crate) struct Memory(Mutex<ByLoader>);

impl Memory {
    fn lock(&self) -> MutexGuard<'_, ByLoader> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get<L: BatchLoader + ?Sized>(
        &self,
        id: LoaderId,
        key: &L::Key,
    ) -> Option<Option<L::Value>> {
        self.lock()
            .get(&id)?
            .1
            .downcast_ref::<Answers<L>>()?
            .get(key)
            .cloned()
    }

    pub(super) fn keep<L: BatchLoader + ?Sized>(
        &self,
        origin: &Origin,
        keys: &[L::Key],
        values: &HashMap<L::Key, L::Value>,
    ) {
        let mut all = self.lock();
        let (_, answers) = all
            .entry(origin.id)
            .or_insert_with(|| (origin.clone(), Box::new(Answers::<L>::new())));
        if let Some(answers) = answers.downcast_mut::<Answers<L>>() {
            answers.extend(
                keys.iter()
                    .map(|key| (key.clone(), values.get(key).cloned())),
            );
        }
    }
}
