//! The answers that a cached `Security` keeps, and the loads that its checks are about to share.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::BatchLoader;
use super::loader::failure;
use super::origin::{LoaderId, Origin};
use super::shared_load::SharedLoad;
use crate::authorization::failure::Failure;

#[derive(Default)]
pub(crate) struct Memory {
    /// Each value is a [`Known`] with its loader's key and value types.
    loaders: Mutex<BTreeMap<LoaderId, Box<dyn Any + Send>>>,
    #[cfg(feature = "sql")]
    pub(crate) relations: crate::authorization::relation::Remembered,
}

struct Known<K, V> {
    answers: HashMap<K, Option<V>>,
    latest: Weak<SharedLoad<K>>,
    _origin: Origin,
}

impl Memory {
    fn with<L: BatchLoader + ?Sized, R>(
        &self,
        origin: &Origin,
        work: impl FnOnce(&mut Known<L::Key, L::Value>) -> R,
    ) -> Result<R, Failure> {
        let mut all = self.loaders.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.entry(origin.id).or_insert_with(|| {
            Box::new(Known::<L::Key, L::Value> {
                answers: HashMap::new(),
                latest: Weak::new(),
                _origin: origin.clone(),
            })
        });
        known
            .downcast_mut()
            .map(work)
            .ok_or_else(|| failure::<L>("its answers were lost".into()))
    }

    pub(super) fn get<L: BatchLoader + ?Sized>(
        &self,
        origin: &Origin,
        key: &L::Key,
    ) -> Option<Option<L::Value>> {
        self.with::<L, _>(origin, |known| known.answers.get(key).cloned())
            .ok()?
    }

    pub(super) async fn load<L: BatchLoader + ?Sized>(
        &self,
        loader: &L,
        origin: &Origin,
        keys: &[L::Key],
    ) -> Result<HashMap<L::Key, L::Value>, Failure> {
        let shared = self.with::<L, _>(origin, |known| {
            let missing =
                Vec::from_iter(keys.iter().filter(|key| !known.answers.contains_key(key)));
            (!missing.is_empty()).then(|| {
                let joined = known.latest.upgrade().filter(|latest| latest.add(&missing));
                let shared = joined.unwrap_or_else(|| Arc::new(SharedLoad::of(&missing)));
                known.latest = Arc::downgrade(&shared);
                shared
            })
        })?;
        if let Some(shared) = shared {
            shared
                .finish(|keys| self.fetch(loader, origin, keys))
                .await?;
        }
        self.with::<L, _>(origin, |known| {
            let answer = |key: &L::Key| Some((key.clone(), known.answers.get(key)?.clone()?));
            keys.iter().filter_map(answer).collect()
        })
    }

    async fn fetch<L: BatchLoader + ?Sized>(
        &self,
        loader: &L,
        origin: &Origin,
        keys: Vec<L::Key>,
    ) -> Result<(), Failure> {
        let mut values = loader.load(&keys).await.map_err(failure::<L>)?;
        self.with::<L, _>(origin, |known| {
            for key in keys {
                let value = values.remove(&key);
                known.answers.insert(key, value);
            }
        })
    }
}
