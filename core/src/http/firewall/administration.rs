//! Showing and ending any user's logins, with or without a request.

use super::flow::UserLogins;
use super::{SecurityLayer, UserSession};
use crate::authentication::{LoginFailure, UserProvider};
use crate::name::Quoted;

impl SecurityLayer {
    /// The logins of the user with this identifier on the named firewall, with the one used last at the
    /// front. The layer needs [`list_sessions`](crate::http::SecurityLayerBuilder::list_sessions).
    ///
    /// This and the next two methods check no permission, so guard the handler that calls them.
    pub async fn sessions_of(
        &self,
        firewall: &str,
        identifier: &str,
    ) -> Result<Vec<UserSession>, LoginFailure> {
        let logins = self.logins_of(firewall, identifier)?;
        let pipeline = &logins.firewall.pipeline;
        let user = match pipeline
            .provider
            .refresh(identifier)
            .await
            .map_err(LoginFailure::failed)?
        {
            Some(user) => pipeline.if_in_good_standing(user).await?,
            None if pipeline.provider.takes_claimed_users() => {
                return logins.show(None, None).await;
            }
            None => None,
        };
        match user {
            Some(user) => logins.show(Some(&*user), None).await,
            None => Ok(Vec::new()),
        }
    }

    /// Ends one of those logins, with its remember-me cookie. An unknown `id` is no error.
    pub async fn end_session_of(
        &self,
        firewall: &str,
        identifier: &str,
        id: &str,
    ) -> Result<(), LoginFailure> {
        let logins = self.logins_of(firewall, identifier)?;
        let ended = logins.edit(&[], |list| list.end(id, None)).await;
        ended.and(logins.forget_trusted_browsers(Some(id)).await)
    }

    /// Ends all the user's logins and remember-me cookies, also those that the list does not show.
    pub async fn end_sessions_of(
        &self,
        firewall: &str,
        identifier: &str,
    ) -> Result<(), LoginFailure> {
        let logins = self.logins_of(firewall, identifier)?;
        // Each step runs whatever became of the one before, since the stores may be different ones.
        let ended = logins.edit(&[], |list| list.end_all()).await;
        let deleted = logins.delete_all_rows().await;
        ended
            .and(deleted)
            .and(logins.forget_trusted_browsers(None).await)
    }

    fn logins_of<'a>(
        &'a self,
        name: &str,
        identifier: &'a str,
    ) -> Result<UserLogins<'a>, LoginFailure> {
        let shared = &*self.0;
        shared.check_lists_sessions()?;
        let firewall = shared
            .firewall_named(name)
            .filter(|it| it.has_security && !it.is_stateless);
        let firewall = firewall.ok_or_else(|| {
            LoginFailure::miswired(format!(
                "there is no firewall {} with sessions",
                Quoted(name)
            ))
        })?;
        Ok(UserLogins {
            shared,
            firewall,
            storage: &shared.sessions.storage,
            identifier,
        })
    }
}
