use std::any::TypeId;
use std::sync::Arc;

use async_trait::async_trait;

use super::{AnyProvider, PasswordUpgrade, UserProvider};
use crate::BoxError;
use crate::identity::User;
use crate::name::Quoted;

/// Asks several providers in order, and takes the user from the first that knows the name.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{ChainProvider, MemoryProvider, MemoryUser, UserProvider};
///
/// let staff = MemoryProvider::new([MemoryUser::new("admin")])?;
/// let customers = MemoryProvider::new([MemoryUser::new("reader")])?;
/// let users = ChainProvider::new().then(staff).then(customers);
///
/// assert!(users.load("admin").await?.is_some());
/// assert!(users.load("reader").await?.is_some());
/// # Ok(()) }
/// ```
///
/// If one provider fails, the search stops with its error, because the next provider might have a
/// different user of the same name.
///
/// Identifiers must be unique across the chain. Loading a user fails if an earlier provider has a
/// user with the same identifier. An upgraded password hash is offered to the provider that the
/// user came from.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ChainProvider(Vec<AnyProvider>);

impl ChainProvider {
    /// An empty chain, which knows nobody.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a provider at the end.
    pub fn then(mut self, provider: impl UserProvider) -> Self {
        self.0.push(AnyProvider::new(provider));
        self
    }
}

/// The first of `providers` that has this identifier, and its user.
async fn owner<'a>(
    providers: &'a [AnyProvider],
    identifier: &str,
) -> Result<Option<(&'a AnyProvider, Arc<dyn User>)>, BoxError> {
    for provider in providers {
        if let Some(user) = provider.refresh(identifier).await? {
            return Ok(Some((provider, user)));
        }
    }
    Ok(None)
}

#[async_trait]
impl UserProvider for ChainProvider {
    type User = Arc<dyn User>;

    async fn load(&self, name: &str) -> Result<Option<Self::User>, BoxError> {
        for (position, provider) in self.0.iter().enumerate() {
            let Some(user) = provider.load(name).await? else {
                continue;
            };
            // On the next request this user would be refreshed into the earlier provider's.
            let identifier = user.identifier();
            if owner(self.0.split_at(position).0, &identifier)
                .await?
                .is_some()
            {
                return Err(format!(
                    "two providers of a chain have the identifier {}",
                    Quoted(&identifier)
                )
                .into());
            }
            return Ok(Some(user));
        }
        Ok(None)
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<Self::User>, BoxError> {
        Ok(owner(&self.0, identifier).await?.map(|(_, user)| user))
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        match owner(&self.0, &upgrade.user().identifier()).await? {
            Some((provider, _)) => provider.upgrade_password(upgrade).await,
            None => Ok(()),
        }
    }

    fn usual_user_type(&self) -> TypeId {
        self.0
            .last()
            .map_or(TypeId::of::<Self::User>(), AnyProvider::usual_user_type)
    }

    fn takes_claimed_users(&self) -> bool {
        self.0.iter().any(AnyProvider::takes_claimed_users)
    }
}
