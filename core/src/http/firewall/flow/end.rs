//! Ending a login.

use super::Flow;
use super::restore::Ending;
use crate::authentication::LoginFailure;
use crate::http::SessionFixation;
use crate::http::session::Change;

impl Flow<'_> {
    pub(in crate::http) async fn log_out(self) -> Result<(), LoginFailure> {
        self.visit.continue_as(self.visit.guest());
        let mut user = None;
        if !self.firewall.is_stateless {
            let cookies = self.cookie_tags()?;
            // Reported last, so that one store's outage does not spare the other's login.
            let forgotten = self.forget_cookies().await;
            let login = self.stored_login().await?;
            user = login.as_ref().map(|login| login.identifier.clone());
            // A new id in any case, or a request in flight could save the login again.
            let strategy = match self.keeps_data_at_logout() {
                true => SessionFixation::Migrate,
                false => SessionFixation::Invalidate,
            };
            self.renew_session(Change::LogOut, strategy).await?;
            if let Some(user) = &user {
                self.unlist(user, login.as_ref(), &cookies).await;
            }
            self.visit.forget_target()?;
            forgotten?;
        }
        tracing::info!(target: "assize", user, firewall = self.firewall.name, "logout");
        Ok(())
    }

    /// Removes a void login from the session. Unless it has merely expired, the session's data goes
    /// as at a logout, since the browser's next user may be someone else.
    pub(super) async fn discard(self, ending: Ending) -> Result<(), LoginFailure> {
        let keeps_data = ending == Ending::Expired || self.keeps_data_at_logout();
        self.session()?
            .remove_login(&self.firewall.keys, keeps_data)
            .await
    }

    fn keeps_data_at_logout(self) -> bool {
        let logout = self.firewall.parts.logout.as_ref();
        logout.is_some_and(|logout| logout.keeps_data)
    }

    /// Ends whatever the browser was logged in or remembered as, and stores `change` for `user`.
    pub(super) async fn replace_login(
        self,
        user: &str,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        let (old, cookies) = (self.stored_login().await?, self.cookie_tags()?);
        // The cookie may be another user's, and would come back when this session ends.
        self.forget_cookies().await?;
        self.renew_session(change, strategy).await?;
        let owner = old.as_ref().map_or(user, |old| &old.identifier);
        self.unlist(owner, old.as_ref(), &cookies).await;
        Ok(())
    }

    /// Withdraws and revokes the remember-me cookies that the request brought or has been given, on
    /// every firewall that shares this one's logins.
    pub(super) async fn forget_cookies(self) -> Result<(), LoginFailure> {
        self.session()?.note_deliberate_change();
        let mut outcome = Ok(());
        for cookie in self.shared.remember_me_of(self.firewall) {
            // One store's outage must not spare the other cookies.
            outcome = outcome.and(cookie.forget(self.visit.exchange()).await);
        }
        outcome
    }
}
