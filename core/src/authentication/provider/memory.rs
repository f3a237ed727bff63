use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use super::{UserProvider, UserSource};
use crate::BoxError;
use crate::authorization::BuildError;
use crate::identity::User;
use crate::name::{Attribute, Quoted, names};

/// A fixed list of users, which are [`MemoryUser`]s or of your own type.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{MemoryProvider, MemoryUser, UserProvider};
///
/// let users = MemoryProvider::new([
///     MemoryUser::new("reader"),
///     MemoryUser::new("admin").with_roles(["ROLE_ADMIN"]),
/// ])?;
/// assert!(users.load("admin").await?.is_some());
/// assert!(users.load("Admin").await?.is_none());
/// # Ok(()) }
/// ```
///
/// A user's login name is their exact identifier. The list never changes, so an outdated password
/// hash is not replaced.
#[derive(Clone)]
pub struct MemoryProvider<U = MemoryUser>(Arc<HashMap<String, U>>);

impl<U: User + Clone> MemoryProvider<U> {
    /// Fails if two users have one identifier.
    pub fn new(users: impl IntoIterator<Item = U>) -> Result<Self, BuildError> {
        let mut by_identifier = HashMap::new();
        let repeated = users
            .into_iter()
            .filter_map(|user| by_identifier.insert(user.identifier(), user));
        let problems =
            repeated.map(|user| format!("the user {} is listed twice", Quoted(&user.identifier())));
        BuildError::unless_empty(problems.collect())?;
        Ok(Self(Arc::new(by_identifier)))
    }
}

#[async_trait]
impl<U: User + Clone> UserProvider for MemoryProvider<U> {
    type User = U;

    async fn load(&self, name: &str) -> Result<Option<U>, BoxError> {
        Ok(self.0.get(name).cloned())
    }

    fn __source(&self) -> Option<UserSource> {
        Some(UserSource::new(&self.0))
    }
}

impl<U> fmt::Debug for MemoryProvider<U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// A ready-made user, for applications that have no type of their own.
///
/// ```
/// use assize::User;
/// use assize::authentication::MemoryUser;
///
/// let author = MemoryUser::new("author").with_roles(["ROLE_AUTHOR"]);
/// assert_eq!(author.identifier(), "author");
/// assert_eq!(author.roles(), ["ROLE_AUTHOR"]);
///
/// // Until you give the user a hash, no password matches.
/// assert_eq!(author.password_hash(), None);
/// ```
#[derive(Clone)]
#[must_use]
pub struct MemoryUser {
    name: String,
    password_hash: Option<String>,
    roles: Vec<String>,
    is_enabled: bool,
}

impl MemoryUser {
    /// An enabled user with no password and no roles.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            password_hash: None,
            roles: Vec::new(),
            is_enabled: true,
        }
    }

    /// The hash of the password.
    pub fn with_password_hash(self, hash: impl Into<String>) -> Self {
        Self {
            password_hash: Some(hash.into()),
            ..self
        }
    }

    /// The user's roles.
    pub fn with_roles(self, roles: impl IntoIterator<Item: Attribute>) -> Self {
        Self {
            roles: names(roles).collect(),
            ..self
        }
    }

    /// Whether the user may log in.
    pub fn with_enabled(self, is_enabled: bool) -> Self {
        Self { is_enabled, ..self }
    }
}

impl User for MemoryUser {
    fn identifier(&self) -> String {
        self.name.clone()
    }

    fn roles(&self) -> Vec<String> {
        self.roles.clone()
    }

    fn password_hash(&self) -> Option<&str> {
        self.password_hash.as_deref()
    }

    fn is_enabled(&self) -> bool {
        self.is_enabled
    }
}

impl fmt::Debug for MemoryUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryUser")
            .field("name", &self.name)
            .field("roles", &self.roles)
            .finish_non_exhaustive()
    }
}
