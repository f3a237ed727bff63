use std::any::type_name;
use std::collections::HashMap;
use std::error::Error;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use async_trait::async_trait;

use super::origin::LoaderId;
use crate::BoxError;
use crate::authorization::failure::{Failure, FailureKind};
use crate::name::short_type_name;

/// Reads many values in one query, on behalf of voters.
///
/// A voter that runs its own query costs one query for each item of a list. If it calls
/// [`Context::load`](crate::Context::load) instead, it is still written for one subject, but the
/// whole list costs one query.
///
/// ```standalone_crate
/// use std::collections::HashMap;
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
///
/// use assize::prelude::*;
/// use assize::{BatchLoader, BoxError};
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// static QUERIES: AtomicUsize = AtomicUsize::new(0);
///
/// #[derive(Subject)]
/// struct Board {
///     id: u32,
/// }
///
/// /// The owner of each board. A real loader would hold a connection pool.
/// #[derive(Clone)]
/// struct Owners(HashMap<u32, String>);
///
/// #[assize::async_trait]
/// impl BatchLoader for Owners {
///     type Key = u32;
///     type Value = String;
///
///     async fn load(&self, ids: &[u32]) -> Result<HashMap<u32, String>, BoxError> {
///         QUERIES.fetch_add(1, Relaxed);
///         Ok(ids.iter().filter_map(|id| Some((*id, self.0.get(id)?.clone()))).collect())
///     }
/// }
///
/// #[voter(attrs = ["EDIT"], subject = Board)]
/// struct BoardVoter {
///     owners: Owners,
/// }
///
/// impl BoardVoter {
///     async fn can_edit(
///         &self,
///         user: &Account,
///         board: &Board,
///         cx: &Context<'_>,
///     ) -> Result<bool, BoxError> {
///         let owner = cx.load(&self.owners, board.id).await?;
///         Ok(owner.is_some_and(|owner| owner == user.name))
///     }
/// }
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), BoxError> {
/// let owners = Owners(HashMap::from([(2, "author".into()), (3, "admin".into())]));
/// let authorizer = Authorizer::builder().provide(owners).build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
///
/// let editable = security.try_filter_async("EDIT", (1..=500).map(|id| Board { id })).await?;
/// assert_eq!((editable.len(), editable.hidden()), (1, 499));
/// assert_eq!(QUERIES.load(Relaxed), 1);
/// # Ok(())
/// # }
/// ```
///
/// # How loads are merged
///
/// The items of a list are checked one at a time. When one of them waits in `cx.load`, the next one
/// starts. Once all of them are waiting, each loader is called with the distinct keys, at most
/// 1,000 in a call. Loads in nested checks are merged too. No task is spawned, and any async
/// runtime will do.
///
/// A voter's method that does not take the subject is called once for each attribute, and its loads
/// are sent without waiting for other items.
///
/// If you want a timeout, put it inside the loader. An item that gives up on a load is checked a
/// second time, alone, because it may only have been waiting for the other items.
///
/// If a load fails, the question is refused, even if the voter ignores the error and grants.
/// [`try_filter_async`](crate::Security::try_filter_async) then returns the error.
///
/// # How long an answer is remembered
///
/// Answers last for one call on the `Security`, such as one check or one list, so a permission
/// never goes stale. To keep them for longer, use [`Security::cached`](crate::Security::cached).
///
/// Two loaders never share an answer, even if they have the same type, so each tenant can have a
/// pool of its own. A loader is recognised by its address, so answers are remembered only for one
/// that cannot move:
///
/// - a field of a voter;
/// - a loader directly inside an `Arc`, `Box`, `Vec`, `HashMap` or `BTreeMap` that is a field of a
///   `#[voter]`;
/// - a fact, added with [`Security::with`](crate::Security::with) or
///   [`Token::with`](crate::Token::with);
/// - a value of a zero-sized type, since all such values are the same loader.
///
/// Any other loader is asked again by each check. One that you create inside the voter's method is
/// called for each load.
#[async_trait]
pub trait BatchLoader: Send + Sync + 'static {
    /// What names one value. Put in it everything that the value depends on, such as the user.
    type Key: Clone + Eq + Hash + Send + Sync + 'static;
    /// Each voter that asks gets a clone.
    type Value: Clone + Send + Sync + 'static;

    /// Returns the values for up to 1,000 distinct keys. Leave out a key that has no value.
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

pub(super) fn failure<L: ?Sized>(error: BoxError) -> Failure {
    FailureKind::Load {
        loader: short_type_name(type_name::<L>()),
        error,
    }
    .into()
}
