//! The account of the user who is logged in.

use std::any::Any;

use assize::User;
use assize::authentication::{LoginFailure, UserKey, UserRow};

use super::PageRequest;

/// Another provider may have a user with the same identifier, and the row may have changed since the
/// request began.
fn is_the_same(one: &dyn User, other: &dyn User) -> bool {
    <dyn Any>::type_id(one) == <dyn Any>::type_id(other)
        && one.identifier() == other.identifier()
        && one.account_generation() == other.account_generation()
        && one.password_stamp() == other.password_stamp()
        && one.totp_secret() == other.totp_secret()
}

impl PageRequest {
    pub(crate) fn user(&self) -> Result<&dyn User, LoginFailure> {
        self.security
            .token()
            .any_user()
            .ok_or(LoginFailure::BadCredentials)
    }

    /// The user's row, unless they are a guest or come from elsewhere, such as a directory.
    pub(crate) async fn row(&self) -> Result<Option<UserRow>, LoginFailure> {
        let Ok(user) = self.user() else {
            return Ok(None);
        };
        let found = self
            .site
            .find_user(UserKey::Identifier(&user.identifier()))
            .await?;
        Ok(found.filter(|row| is_the_same(&*row.user, user)))
    }
}
