use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use crate::BoxError;
use crate::authentication::{AnyProvider, ProvidedUser};
use crate::identity::User;

/// Writes and reads the value of a remember-me cookie. An `Err` is an outage, and gives a 5xx.
#[async_trait]
pub trait RememberMeHandler: Send + Sync + 'static {
    /// The value for a user who has just logged in.
    async fn remember(&self, user: &dyn User) -> Result<String, BoxError>;

    /// Finds the cookie's user. `None` clears the cookie. The user checkers run afterwards.
    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError>;

    /// Revokes a cookie, at logout or at a new login. The value has not been verified.
    async fn forget(&self, cookie: &str) -> Result<(), BoxError> {
        let _ = cookie;
        Ok(())
    }

    /// Asked at each request of a session that began with a [`handle`](Recognized::handle).
    /// `false` ends the session.
    async fn is_current(&self, handle: &str) -> Result<bool, BoxError> {
        let _ = handle;
        Ok(true)
    }
}

/// The user of a valid remember-me cookie.
#[must_use]
pub struct Recognized {
    pub(in crate::http) user: Arc<dyn User>,
    pub(in crate::http) renewed_cookie: Option<String>,
    pub(in crate::http) handle: Option<String>,
}

impl Recognized {
    /// This user, with the cookie left as it is.
    pub fn new(user: impl ProvidedUser) -> Self {
        Self {
            user: user.into_shared(),
            renewed_cookie: None,
            handle: None,
        }
    }

    setters! {
        /// A value to replace the cookie's.
        renewed_cookie: Option<String>,
        /// A name for this login that is no secret, kept in the session for
        /// [`is_current`](RememberMeHandler::is_current).
        handle: Option<String>,
    }
}

impl fmt::Debug for Recognized {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recognized")
            .field("user", &self.user.identifier())
            .finish_non_exhaustive()
    }
}
