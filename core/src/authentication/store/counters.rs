use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use hashlink::LinkedHashMap;

use crate::BoxError;

/// Counts login attempts and uses of login links, in fixed windows.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{Counter, CounterStore, Hits, MemoryCounters};
///
/// // A store of your own must give the same answers as this one.
/// let store = MemoryCounters::default();
/// let at = |now| Counter::new("reader", 5, now, now + 60);
/// assert_eq!(store.hit(&at(1000)).await?, Hits::new(1, 1060));
///
/// // A second hit does not extend the window, and a hit at its end starts a new one.
/// assert_eq!(store.hit(&at(1030)).await?, Hits::new(2, 1060));
/// assert_eq!(store.hit(&at(1060)).await?, Hits::new(1, 1120));
/// # Ok(()) }
/// ```
#[async_trait]
pub trait CounterStore: Send + Sync + 'static {
    /// Adds one **atomically**. If the key has no window, or its window has ended by `counter.now`,
    /// starts one that ends at `counter.ends`.
    async fn hit(&self, counter: &Counter) -> Result<Hits, BoxError>;

    /// Takes one hit back, if there is one.
    async fn refund(&self, key: &str) -> Result<(), BoxError>;

    /// Forgets the key.
    async fn reset(&self, key: &str) -> Result<(), BoxError>;

    /// Hits `second` only if `first` stays within its limit. A store can do it in one round trip.
    #[doc(hidden)]
    async fn __hit_in_turn(
        &self,
        first: &Counter,
        second: &Counter,
    ) -> Result<(Hits, Option<Hits>), BoxError> {
        hit_in_turn(self, first, second).await
    }

    #[doc(hidden)]
    async fn __reset_and_refund(&self, reset: &str, refund: &str) -> Result<(), BoxError> {
        self.reset(reset).await.and(self.refund(refund).await)
    }
}

/// The default of `CounterStore::__hit_in_turn`, which takes a round trip for each counter.
pub(crate) async fn hit_in_turn(
    store: &(impl CounterStore + ?Sized),
    first: &Counter,
    second: &Counter,
) -> Result<(Hits, Option<Hits>), BoxError> {
    let hits = store.hit(first).await?;
    if hits.count > first.limit.into() {
        return Ok((hits, None));
    }
    match store.hit(second).await {
        Ok(more) => Ok((hits, Some(more))),
        // The attempt is not made, so it does not count.
        Err(error) => store.refund(&first.key).await.and(Err(error)),
    }
}

/// One hit to be counted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counter {
    /// At most 64 ASCII characters. Case matters.
    pub key: String,
    /// From this count on, the store must keep the key until its window ends.
    pub limit: u32,
    /// The time, in Unix seconds.
    pub now: i64,
    /// When a window that starts with this hit would end.
    pub ends: i64,
}

impl Counter {
    /// The fields, in order.
    pub fn new(key: impl Into<String>, limit: u32, now: i64, ends: i64) -> Self {
        Self {
            key: key.into(),
            limit,
            now,
            ends,
        }
    }
}

/// A counter's state after a hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hits {
    /// The hits in this window, the last included.
    pub count: i64,
    /// When the window ends, in Unix seconds.
    pub ends: i64,
}

impl Hits {
    /// The fields, in order.
    pub fn new(count: i64, ends: i64) -> Self {
        Self { count, ends }
    }
}

/// Counters for one process. The clones share them.
///
/// When the store is full, it forgets the least recently used counter that is below its limit. A
/// counter that has reached its limit is never forgotten early. If `capacity` counters are at their
/// limit, one more is an error.
#[derive(Clone)]
pub struct MemoryCounters(Arc<Mutex<Tables>>);

struct Tables {
    capacity: usize,
    below_limit: LinkedHashMap<String, Hits>,
    at_limit: LinkedHashMap<String, Hits>,
    swept_at: i64,
}

impl MemoryCounters {
    /// Room for `capacity` counters below their limit, and as many at it.
    pub fn with_capacity(capacity: usize) -> Self {
        let (below_limit, at_limit) = Default::default();
        Self(Arc::new(Mutex::new(Tables {
            capacity: capacity.max(1),
            below_limit,
            at_limit,
            swept_at: 0,
        })))
    }

    /// How many counters are held.
    pub fn count(&self) -> usize {
        let tables = self.tables();
        tables.below_limit.len() + tables.at_limit.len()
    }

    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A capacity of 100,000.
impl Default for MemoryCounters {
    fn default() -> Self {
        Self::with_capacity(100_000)
    }
}

#[async_trait]
impl CounterStore for MemoryCounters {
    async fn hit(
        &self,
        &Counter {
            ref key,
            limit,
            now,
            ends,
        }: &Counter,
    ) -> Result<Hits, BoxError> {
        let tables = &mut *self.tables();
        let earlier = tables
            .at_limit
            .get(key)
            .or(tables.below_limit.get(key))
            .filter(|hits| now < hits.ends);
        let hits = earlier.map_or(Hits::new(1, ends), |hits| {
            Hits::new(hits.count + 1, hits.ends)
        });
        if hits.count < limit.into() {
            tables.at_limit.remove(key);
            tables.below_limit.insert(key.clone(), hits);
            if tables.below_limit.len() > tables.capacity {
                tables.below_limit.pop_front();
            }
            return Ok(hits);
        }
        if tables.at_limit.len() >= tables.capacity && !tables.at_limit.contains_key(key) {
            if std::mem::replace(&mut tables.swept_at, now) != now {
                tables.at_limit.retain(|_, hits| now < hits.ends);
            }
            if tables.at_limit.len() >= tables.capacity {
                return Err("the in-memory counters are full".into());
            }
        }
        tables.below_limit.remove(key);
        tables.at_limit.insert(key.clone(), hits);
        Ok(hits)
    }

    async fn refund(&self, key: &str) -> Result<(), BoxError> {
        let Tables {
            below_limit,
            at_limit,
            ..
        } = &mut *self.tables();
        if let Some(hits) = at_limit.get_mut(key).or(below_limit.get_mut(key)) {
            hits.count = (hits.count - 1).max(0);
        }
        Ok(())
    }

    async fn reset(&self, key: &str) -> Result<(), BoxError> {
        let mut tables = self.tables();
        tables.below_limit.remove(key);
        tables.at_limit.remove(key);
        Ok(())
    }
}

impl fmt::Debug for MemoryCounters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryCounters")
            .field("count", &self.count())
            .finish()
    }
}
