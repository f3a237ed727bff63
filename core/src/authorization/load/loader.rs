use std::collections::HashMap;
use std::error::Error;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use async_trait::async_trait;

use super::origin::LoaderId;
use crate::BoxError;
use crate::authorization::failure::Failure;

/// Reads many values in one query, for a voter's [`Context::load`](crate::Context::load).
///
/// ```
/// use std::collections::HashMap;
///
/// use assize::{BatchLoader, BoxError};
///
/// struct Owners(HashMap<u32, String>);
///
/// #[assize::async_trait]
/// impl BatchLoader for Owners {
///     type Key = u32;
///     type Value = String;
///
///     async fn load(&self, boards: &[u32]) -> Result<HashMap<u32, String>, BoxError> {
///         Ok(boards.iter().filter_map(|board| Some((*board, self.0.get(board)?.clone()))).collect())
///     }
/// }
/// ```
#[async_trait]
pub trait BatchLoader: Send + Sync + 'static {
    /// What names one value. Put in it everything that the value depends on, such as the user.
    type Key: Clone + Eq + Hash + Send + Sync + 'static;
    /// Each voter that asks gets a clone.
    type Value: Clone + Send + Sync + 'static;

    /// The values of up to 1,000 distinct keys. Leave out a key that has none.
    async fn load(&self, keys: &[Self::Key]) -> Result<HashMap<Self::Key, Self::Value>, BoxError>;

    /// Lets the clones of an `Arc` count as the one loader that they share.
    #[doc(hidden)]
    fn __id(&self) -> LoaderId {
        LoaderId::of(self)
    }
}

#[async_trait]
impl<L: BatchLoader + ?Sized> BatchLoader for Arc<L> {
    type Key = L::Key;
    type Value = L::Value;

    async fn load(&self, keys: &[L::Key]) -> Result<HashMap<L::Key, L::Value>, BoxError> {
        L::load(self, keys).await
    }

    fn __id(&self) -> LoaderId {
        L::__id(self)
    }
}

/// A failed [`Context::load`](crate::Context::load). The loader's own error is the `source()`.
#[derive(Clone, Debug)]
pub struct LoadError(pub(crate) Failure);

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Error for LoadError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.source()
    }
}
