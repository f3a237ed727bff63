use std::any::TypeId;
use std::sync::Arc;

use async_trait::async_trait;

use super::{AnyProvider, PasswordUpgrade, UserProvider};
use crate::BoxError;
use crate::identity::User;
use crate::name::Quoted;

/// Asks providers in order; the first that knows a name answers. An outage in one is an error: the
/// next might have another user of that name.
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
