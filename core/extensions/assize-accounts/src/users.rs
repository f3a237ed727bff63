//! The application's table of users, with its type erased.

use std::sync::Arc;

use assize::authentication::{
    AnyProvider, PasswordUpgrade, UserKey, UserProvider, UserSource, UserTable,
};
use assize::password::{HashError, Hashers};
use assize::{BoxError, User, async_trait};

/// A `UserTable` that also hashes passwords, since the hasher depends on the erased user type.
#[async_trait]
pub(crate) trait Users: UserTable {
    fn provider(self: Arc<Self>) -> AnyProvider;

    async fn hash(&self, hashers: &Hashers, password: &str) -> Result<String, HashError>;

    async fn verify(
        &self,
        hashers: &Hashers,
        hash: &str,
        password: &str,
    ) -> Result<bool, HashError>;
}

#[async_trait]
impl<T: UserTable + UserProvider<User: User>> Users for T {
    fn provider(self: Arc<Self>) -> AnyProvider {
        AnyProvider::new(Shared(self))
    }

    async fn hash(&self, hashers: &Hashers, password: &str) -> Result<String, HashError> {
        hashers.hash::<T::User>(password).await
    }

    async fn verify(
        &self,
        hashers: &Hashers,
        hash: &str,
        password: &str,
    ) -> Result<bool, HashError> {
        hashers.verify_hash::<T::User>(hash, password).await
    }
}

struct Shared<T>(Arc<T>);

#[async_trait]
impl<T: UserTable + UserProvider> UserProvider for Shared<T> {
    type User = T::User;

    /// Ignores the name's case, as registration does. An unknown name costs as many queries as a known
    /// one, so timing does not tell them apart.
    async fn load(&self, name: &str) -> Result<Option<T::User>, BoxError> {
        let key = UserKey::Name(name);
        let found = self.0.find_user(key).await?.filter(|row| row.has_key(key));
        self.0
            .load(found.as_ref().map_or(name, |row| &row.name))
            .await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<T::User>, BoxError> {
        self.0.refresh(identifier).await
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        self.0.upgrade_password(upgrade).await
    }

    fn __source(&self) -> Option<UserSource> {
        self.0.__source()
    }
}
