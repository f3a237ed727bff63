use std::collections::HashMap;
use std::convert::Infallible;
use std::hash::{Hash, Hasher};

use assize::__private::{address_of, ambient_security};
use assize::Security;
use async_graphql::dataloader::{CacheFactory, DataLoader, Loader};
use async_graphql::{Error, Result};
use futures_util::future::join_all;

/// Wraps a `Loader` whose `load` calls guarded functions.
///
/// A `DataLoader` puts the keys of all requests in one batch, and loads it in a task that belongs to
/// no user. This wrapper splits the batch by request, and loads each part in its own scope. Ask
/// with [`load_as_user`](LoadAsUser::load_as_user).
///
/// ```
/// # use std::collections::HashMap;
/// # use async_graphql::{Context, Object, Result, dataloader::{DataLoader, Loader}};
/// use assize_graphql::{LoadAsUser, PerUser};
/// # struct Charts;
/// # impl Loader<u32> for Charts {
/// #     type Value = String;
/// #     type Error = assize::AccessDenied;
/// #     async fn load(&self, _: &[u32]) -> Result<HashMap<u32, String>, Self::Error> { Ok(HashMap::new()) }
/// # }
/// # struct Query;
///
/// // `Charts` is your loader. Put this in the schema's data.
/// let charts = DataLoader::new(PerUser::new(Charts), tokio::spawn);
///
/// #[Object]
/// impl Query {
///     async fn chart(&self, ctx: &Context<'_>, id: u32) -> Result<Option<String>> {
///         ctx.data::<DataLoader<PerUser<Charts>>>()?.load_as_user(id).await
///     }
/// }
/// ```
#[derive(Clone, Debug)]
pub struct PerUser<L>(L);

impl<L> PerUser<L> {
    /// Wraps `loader`.
    pub fn new(loader: L) -> Self {
        Self(loader)
    }
}

/// A key of a [`PerUser`] loader, which also says whose it is.
#[derive(Clone, Debug)]
pub struct UsersKey<K> {
    /// Compared by its address, which cannot be reused while this key holds the `Security`.
    security: Security,
    key: K,
}

impl<K: PartialEq> PartialEq for UsersKey<K> {
    fn eq(&self, other: &Self) -> bool {
        address_of(&self.security) == address_of(&other.security) && self.key == other.key
    }
}

impl<K: Eq> Eq for UsersKey<K> {}

impl<K: Hash> Hash for UsersKey<K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (address_of(&self.security), &self.key).hash(state);
    }
}

impl<K, L> Loader<UsersKey<K>> for PerUser<L>
where
    K: Clone + Eq + Hash + Send + Sync + 'static,
    L: Loader<K, Error: Sync>,
{
    /// The error is part of the value, so that one user's refusal does not fail the whole batch.
    type Value = Result<L::Value, L::Error>;
    type Error = Infallible;

    async fn load(
        &self,
        keys: &[UsersKey<K>],
    ) -> Result<HashMap<UsersKey<K>, Self::Value>, Infallible> {
        let mut parts = HashMap::new();
        for UsersKey { security, key } in keys {
            let (_, part) = parts
                .entry(address_of(security))
                .or_insert((security, Vec::new()));
            part.push(key.clone());
        }
        let loads = parts
            .into_values()
            .map(|(security, part)| self.load_part(security, part));
        Ok(join_all(loads).await.into_iter().flatten().collect())
    }
}

impl<L> PerUser<L> {
    async fn load_part<K>(
        &self,
        security: &Security,
        keys: Vec<K>,
    ) -> Vec<(UsersKey<K>, Result<L::Value, L::Error>)>
    where
        K: Clone + Eq + Hash + Send + Sync + 'static,
        L: Loader<K>,
    {
        let mut loaded = security.scope(async { self.0.load(&keys).await }).await;
        let answer = |key: K| {
            let value = match &mut loaded {
                Ok(values) => Ok(values.remove(&key)?),
                Err(error) => Err(error.clone()),
            };
            Some((
                UsersKey {
                    security: security.clone(),
                    key,
                },
                value,
            ))
        };
        keys.into_iter().filter_map(answer).collect()
    }
}

/// Adds a method to a `DataLoader` of a [`PerUser`].
pub trait LoadAsUser<K> {
    /// What the wrapped loader gives.
    type Value;

    /// Loads `key` for the user of the running operation. It refuses if there is none.
    fn load_as_user(&self, key: K) -> impl Future<Output = Result<Option<Self::Value>>> + Send;
}

impl<K, L, C> LoadAsUser<K> for DataLoader<PerUser<L>, C>
where
    K: Clone + Eq + Hash + Send + Sync + 'static,
    L: Loader<K, Error: Into<Error> + Sync>,
    C: CacheFactory,
{
    type Value = L::Value;

    async fn load_as_user(&self, key: K) -> Result<Option<L::Value>> {
        let security = ambient_security().await?;
        let Ok(answer) = self.load_one(UsersKey { security, key }).await;
        answer.transpose().map_err(Into::into)
    }
}
