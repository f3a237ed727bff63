//! Showing and ending any user's logins, with or without a request.

use std::any::Any;

use super::flow::UserLogins;
use super::{BuiltFirewall, Likeness, SecurityLayer, UserSession};
use crate::authentication::{LoginFailure, UserProvider};
use crate::http::session::fingerprint;
use crate::identity::User;
use crate::name::Quoted;

/// Whether `other` has the person who is `user` on the firewall `own`.
async fn knows(
    other: &BuiltFirewall,
    own: &BuiltFirewall,
    user: &dyn User,
) -> Result<bool, LoginFailure> {
    let found = other.pipeline.provider.refresh(&user.identifier()).await;
    let Some(there) = found.map_err(LoginFailure::failed)? else {
        return Ok(false);
    };
    let has_the_type = <dyn Any>::type_id(&*there) == <dyn Any>::type_id(user);
    let is_alike = fingerprint(&*there) == fingerprint(user);
    let likeness = match is_alike {
        true if user.has_a_password() => Likeness::SamePassword,
        true if has_the_type => Likeness::Alike,
        _ => Likeness::Unknown,
    };
    Ok(other.has_the_user_of(own, likeness))
}

impl SecurityLayer {
    /// The logins of the user with this identifier on the named firewall, the most recently used
    /// first. The layer needs [`list_sessions`](crate::http::SecurityLayerBuilder::list_sessions).
    ///
    /// This and the next two methods check no permission, so guard the handler that calls them.
    pub async fn sessions_of(
        &self,
        firewall: &str,
        identifier: &str,
    ) -> Result<Vec<UserSession>, LoginFailure> {
        self.logins_of(firewall, identifier)?.show_today(None).await
    }

    /// Ends one of a user's [logins](Self::sessions_of), with its remember-me cookie. An unknown
    /// `id` is no error.
    pub async fn end_session_of(
        &self,
        firewall: &str,
        identifier: &str,
        id: &str,
    ) -> Result<(), LoginFailure> {
        self.logins_of(firewall, identifier)?.end(id).await
    }

    /// Ends all the user's logins, remember-me cookies and refresh tokens, also those that the list does not show.
    pub async fn end_sessions_of(
        &self,
        firewall: &str,
        identifier: &str,
    ) -> Result<(), LoginFailure> {
        self.logins_of(firewall, identifier)?
            .end_all_but(None)
            .await
    }

    /// Ends the user's logins and refresh tokens on the firewalls that do not share logins with the
    /// named one. Another person who has the same identifier there is left alone.
    pub async fn end_sessions_elsewhere(
        &self,
        firewall: &str,
        user: &dyn User,
    ) -> Result<(), LoginFailure> {
        let identifier = user.identifier();
        let own = self.logins_of(firewall, &identifier)?.firewall;
        for other in self
            .0
            .firewalls
            .iter()
            .filter(|it| it.keys.login != own.keys.login)
        {
            if let Ok(logins) = self.logins_of(&other.name, &identifier)
                && knows(other, own, user).await?
            {
                logins.end_all_but(None).await?;
            }
        }
        Ok(())
    }

    /// The names of the firewalls that have the person who is `user` on the named firewall. They
    /// come from the same provider there, or have the same credentials.
    pub async fn firewalls_of(
        &self,
        firewall: &str,
        user: &dyn User,
    ) -> Result<Vec<&str>, LoginFailure> {
        let own = self.0.firewall_named(firewall).ok_or_else(|| {
            LoginFailure::miswired(format!("there is no firewall {}", Quoted(firewall)))
        })?;
        let mut found = Vec::new();
        for other in self.0.firewalls.iter().filter(|it| it.has_security) {
            found.extend(knows(other, own, user).await?.then_some(&*other.name));
        }
        Ok(found)
    }

    pub(super) fn logins_of<'a>(
        &'a self,
        name: &str,
        identifier: &'a str,
    ) -> Result<UserLogins<'a>, LoginFailure> {
        let shared = &*self.0;
        shared.check_lists_sessions()?;
        let logins = shared.firewall_named(name).map(|firewall| UserLogins {
            shared,
            firewall,
            storage: &shared.sessions.storage,
            identifier,
        });
        let has_logins = |it: &UserLogins<'_>| {
            it.firewall.has_security && (!it.firewall.is_stateless || it.has_refresh_tokens())
        };
        logins.filter(has_logins).ok_or_else(|| {
            LoginFailure::miswired(format!(
                "there is no firewall {} with sessions or refresh tokens",
                Quoted(name)
            ))
        })
    }
}
