//! Where users come from.

mod any;
mod chain;
#[cfg(feature = "oidc")]
mod claimed;
pub(crate) mod login_name;
mod memory;
mod source;
mod table;
mod upgrade;

use std::any::TypeId;
use std::sync::Arc;

use async_trait::async_trait;

pub use any::AnyProvider;
pub use chain::ChainProvider;
#[cfg(feature = "oidc")]
pub use claimed::ClaimsProvider;
pub use memory::{MemoryProvider, MemoryUser};
pub use source::UserSource;
pub use table::{FieldValue, NewUser, TableNeed, UserChange, UserKey, UserRow, UserTable, Written};
pub use upgrade::PasswordUpgrade;

use crate::BoxError;
use crate::identity::User;

/// Looks users up, wherever your application keeps them.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::UserProvider;
/// use assize::{BoxError, User};
///
/// #[derive(Clone, User)]
/// struct Account {
///     #[user(identifier)]
///     email: String,
/// }
///
/// struct Accounts(Vec<Account>);
///
/// #[assize::async_trait]
/// impl UserProvider for Accounts {
///     type User = Account;
///
///     async fn load(&self, name: &str) -> Result<Option<Account>, BoxError> {
///         Ok(self.0.iter().find(|account| account.email == name).cloned())
///     }
/// }
///
/// let accounts = Accounts(vec![Account { email: "reader@example.com".into() }]);
/// assert!(accounts.load("reader@example.com").await?.is_some());
/// assert!(accounts.load("admin@example.com").await?.is_none());
/// # Ok(()) }
/// ```
///
/// A user has a *login name*, which they type, and an *identifier*, which sessions store. The two
/// may be the same. [`load`](Self::load) finds a user by login name, and [`refresh`](Self::refresh)
/// by identifier.
///
/// Return `Ok(None)` if there is no such user. Return `Err` if you cannot tell, for example because
/// the database is down. Such an outage is never reported as a wrong password.
///
/// | provider | its users | Does it store upgraded password hashes? |
/// | --- | --- | --- |
/// | [`MemoryProvider`] | a fixed list | no |
/// | `backend::sql::SqlProvider` | the rows of your table | yes, if you give it a `password_column` |
/// | `backend::ldap::LdapProvider` | the entries of a directory | no |
/// | [`ChainProvider`] | those of several other providers | yes, if the user's own provider does |
#[async_trait]
pub trait UserProvider: Send + Sync + 'static {
    /// Your user type, or `Arc<dyn User>` for several.
    type User: ProvidedUser;

    /// The user who logs in with this name. The name comes from the client.
    async fn load(&self, name: &str) -> Result<Option<Self::User>, BoxError>;

    /// The user with this [identifier](User::identifier), as stored now. Called for each request
    /// of a logged-in user. Implement it if login names are not the identifiers.
    async fn refresh(&self, identifier: &str) -> Result<Option<Self::User>, BoxError> {
        self.load(identifier).await
    }

    /// Replaces an outdated hash after a login, **only where the stored one is still
    /// [`old_hash`](PasswordUpgrade::old_hash)**. Does nothing by default.
    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        let _ = upgrade;
        Ok(())
    }

    /// The user type whose hasher runs for an unknown name, so that it takes as long as a known
    /// one.
    #[doc(hidden)]
    fn usual_user_type(&self) -> TypeId {
        TypeId::of::<Self::User>()
    }

    /// Whether a user whom this provider does not find is made from an identity provider's claims.
    #[doc(hidden)]
    fn takes_claimed_users(&self) -> bool {
        false
    }

    /// Where the users are read, if that is known.
    #[doc(hidden)]
    fn __source(&self) -> Option<UserSource> {
        None
    }
}

/// A [`User`] or an `Arc<dyn User>`. Sealed.
pub trait ProvidedUser: Sealed + Send + 'static {}

pub trait Sealed {
    fn into_shared(self) -> Arc<dyn User>;
}

impl<U: User> ProvidedUser for U {}

impl<U: User> Sealed for U {
    fn into_shared(self) -> Arc<dyn User> {
        Arc::new(self)
    }
}

impl ProvidedUser for Arc<dyn User> {}

impl Sealed for Arc<dyn User> {
    fn into_shared(self) -> Self {
        self
    }
}
