use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use super::{PasswordUpgrade, Sealed, UserProvider, UserSource};
use crate::BoxError;
use crate::authorization::BoxFuture;
use crate::identity::User;

type Found = Result<Option<Arc<dyn User>>, BoxError>;

/// A provider of any type. Cheap to clone, so that several firewalls can share one.
#[derive(Clone)]
pub struct AnyProvider(Arc<Erased<dyn UserProvider<User = Arc<dyn User>>>>);

struct Erased<P: ?Sized> {
    usual_user_type: TypeId,
    takes_claimed_users: bool,
    source: Option<UserSource>,
    users: P,
}

impl AnyProvider {
    /// Wraps a provider.
    pub fn new(provider: impl UserProvider) -> Self {
        match <dyn Any>::downcast_ref::<Self>(&provider) {
            Some(wrapped) => wrapped.clone(),
            None => Self(Arc::new(Erased {
                usual_user_type: provider.usual_user_type(),
                takes_claimed_users: provider.takes_claimed_users(),
                source: provider.__source(),
                users: SharedUsers(provider),
            })),
        }
    }

    /// Whether both give the same user for an identifier. `None` if that is unknown.
    #[cfg(feature = "http")]
    pub(crate) fn has_the_users_of(&self, other: &Self) -> Option<bool> {
        match Arc::ptr_eq(&self.0, &other.0) {
            true => Some(true),
            false => self.__source()?.is_same_as(&other.__source()?),
        }
    }
}

#[async_trait]
impl UserProvider for AnyProvider {
    type User = Arc<dyn User>;

    // Written out, so that the inner future is not boxed a second time.
    fn load<'a: 'f, 'b: 'f, 'f>(&'a self, name: &'b str) -> BoxFuture<'f, Found> {
        self.0.users.load(name)
    }

    fn refresh<'a: 'f, 'b: 'f, 'f>(&'a self, identifier: &'b str) -> BoxFuture<'f, Found> {
        self.0.users.refresh(identifier)
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        self.0.users.upgrade_password(upgrade).await
    }

    fn usual_user_type(&self) -> TypeId {
        self.0.usual_user_type
    }

    fn takes_claimed_users(&self) -> bool {
        self.0.takes_claimed_users
    }

    fn __source(&self) -> Option<UserSource> {
        self.0.source.clone()
    }
}

impl fmt::Debug for AnyProvider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyProvider").finish_non_exhaustive()
    }
}

/// Gives the users of `P` as `Arc<dyn User>`.
struct SharedUsers<P>(P);

#[async_trait]
impl<P: UserProvider> UserProvider for SharedUsers<P> {
    type User = Arc<dyn User>;

    async fn load(&self, name: &str) -> Found {
        Ok(self.0.load(name).await?.map(Sealed::into_shared))
    }

    async fn refresh(&self, identifier: &str) -> Found {
        let user = self.0.refresh(identifier).await?.map(Sealed::into_shared);
        // A loose collation, or a login name that spells another's identifier, finds someone else.
        Ok(user.filter(|user| user.identifier() == identifier))
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        self.0.upgrade_password(upgrade).await
    }
}
