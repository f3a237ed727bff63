use std::fmt;

use tokio::sync::OnceCell;

use crate::identity::User;
use crate::password::{HashError, Hashers};

/// An offer of a new hash, to [`UserProvider::upgrade_password`](super::UserProvider::upgrade_password).
pub struct PasswordUpgrade<'a> {
    user: &'a dyn User,
    password: &'a str,
    hashers: &'a Hashers,
    new_hash: OnceCell<String>,
}

impl<'a> PasswordUpgrade<'a> {
    pub(crate) fn new(user: &'a dyn User, password: &'a str, hashers: &'a Hashers) -> Self {
        Self {
            user,
            password,
            hashers,
            new_hash: OnceCell::new(),
        }
    }

    /// Who has just logged in.
    pub fn user(&self) -> &dyn User {
        self.user
    }

    /// The hash that the password was checked against.
    pub fn old_hash(&self) -> &str {
        self.user.password_hash().unwrap_or("")
    }

    /// The hash to store. It is computed when first asked for.
    pub async fn new_hash(&self) -> Result<&str, HashError> {
        let hash = self
            .new_hash
            .get_or_try_init(|| self.hashers.hash_for(self.user, self.password));
        Ok(hash.await?)
    }

    pub(crate) fn into_new_hash(self) -> Option<String> {
        self.new_hash.into_inner()
    }
}

impl fmt::Debug for PasswordUpgrade<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordUpgrade")
            .field("user", &self.user.identifier())
            .finish_non_exhaustive()
    }
}
