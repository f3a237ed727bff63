//! What a handler can do with logins. The work is in `flow`.

use std::sync::Arc;

use super::{Origin, Visit};
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::Security;
use crate::http::firewall::{Flow, Outcome, Source, UserSession};
use crate::identity::{Level, User};

impl Visit {
    /// Logs in from code, through the firewall's provider and checkers, and keeps the login in the
    /// session. Use it after registration, and after a password change to keep this session.
    ///
    /// A `Security` that you already hold stays as it was. If the ambient one was another user's,
    /// it becomes the new one.
    ///
    /// If the session is already logged in as this user, the login keeps its entry in the session
    /// list and its remember-me cookie. The call fails if that login has been ended since this
    /// request began, and while impersonating.
    ///
    /// A user with a second factor that this session has not passed is not logged in yet: the answer
    /// is [`LoginFailure::SecondFactorRequired`], which as a response leads to the form for the code.
    pub async fn login(&self, credentials: Credentials) -> Result<Security, LoginFailure> {
        match self
            .flow()?
            .log_in(Source::Application, credentials.into())
            .await?
        {
            Outcome::LoggedIn(security) => Ok(security),
            Outcome::Pending | Outcome::NeedsFactor => Err(LoginFailure::SecondFactorRequired),
        }
    }

    /// Whether the request's user is logged in by its session, and not by a key, a token or other
    /// credentials that last for one request.
    pub async fn has_session_login(&self) -> Result<bool, LoginFailure> {
        let has_a_user = self.security().await?.token().any_user().is_some();
        Ok(has_a_user && !matches!(self.origin(), Origin::Login { is_kept: false, .. }))
    }

    /// Whether, at their last login, the user already had a passkey that can serve as its second
    /// factor. Require `IS_AUTHENTICATED_2FA` of such a user before they add another factor.
    /// Otherwise someone who has only their password could add one.
    pub async fn had_a_passkey_at_login(&self) -> Result<bool, LoginFailure> {
        #[cfg(feature = "passkeys")]
        return self.flow()?.had_a_passkey_at_login().await;
        #[cfg(not(feature = "passkeys"))]
        Ok(false)
    }

    /// The identifier of a user whom the set-up page of a required factor has asked to log in again.
    /// On the login page they are a guest.
    #[doc(hidden)]
    pub async fn __asked_again_during_set_up(&self) -> Result<Option<String>, LoginFailure> {
        self.security().await?;
        match self.origin() {
            Origin::MustSetUpFactor => self.flow()?.user_to_reauthenticate().await,
            _ => Ok(None),
        }
    }

    /// The user, if they are fully logged in by this session and act as nobody else.
    pub(in crate::http) async fn own_user(&self) -> Result<Arc<dyn User>, LoginFailure> {
        let security = self.security().await?;
        let token = security.token();
        if token.impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let is_full = token.level() == Level::Full && self.has_session_login().await?;
        token
            .shared_user()
            .filter(|_| is_full)
            .ok_or(LoginFailure::BadCredentials)
    }

    /// Gives the fully logged-in user a remember-me cookie, as ticking the box would.
    pub async fn remember_me(&self) -> Result<(), LoginFailure> {
        self.flow()?.remember_me().await
    }

    /// Logs out from code, as the firewall's [`Logout`](crate::http::Logout) would. It checks no CSRF token.
    ///
    /// From here on the ambient `Security` is a guest, even if a store fails. One that you already
    /// hold stays as it was.
    pub async fn logout(&self) -> Result<(), LoginFailure> {
        self.flow()?.log_out().await
    }

    /// The user's sessions, the most recently used first. The layer needs
    /// [`list_sessions`](crate::http::SecurityLayerBuilder::list_sessions).
    pub async fn sessions(&self) -> Result<Vec<UserSession>, LoginFailure> {
        self.flow()?.sessions().await
    }

    /// Ends one of the user's sessions and its remember-me cookie. An unknown `id` is no error, and
    /// the current one logs out. It checks no CSRF token.
    pub async fn end_session(&self, id: &str) -> Result<(), LoginFailure> {
        self.flow()?.end_session(id).await
    }

    /// Ends the user's other sessions and remember-me cookies, also those that the list does not
    /// show. It checks no CSRF token.
    ///
    /// Someone may have a copy of this browser's cookies, so the session gets a new id, and its
    /// remember-me cookie ends too. A fully logged-in user who had one gets a new one.
    pub async fn end_other_sessions(&self) -> Result<(), LoginFailure> {
        self.flow()?.end_other_sessions().await
    }

    /// Ends the logins that have begun since this request called `end_other_sessions`.
    #[doc(hidden)]
    pub async fn __end_later_sessions(&self) -> Result<(), LoginFailure> {
        self.flow()?.end_later_sessions().await
    }

    /// Validates this request's login again. Returns the up-to-date `Security`, or `None` if the
    /// login has ended. A WebSocket or an event stream keeps its `Visit`, and calls this
    /// periodically.
    ///
    /// It reads the stores and the user again, and verifies a token again. It does not count as
    /// activity, so the idle timeout keeps running. After a change of password or second factor it
    /// returns `None` in every browser, and a browser that is still logged in can then reconnect.
    /// On an error, close the connection.
    pub async fn recheck(&self) -> Result<Option<Security>, LoginFailure> {
        self.flow()?.recheck().await
    }

    pub(in crate::http) fn flow(&self) -> Result<Flow<'_>, LoginFailure> {
        Ok(Flow::new(self, self.firewall_or_fail()?))
    }
}
