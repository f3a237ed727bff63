//! Acting as another user.

use std::sync::Arc;

use super::Visit;
use crate::authentication::{LoginFailure, UserProvider};
use crate::authorization::{Cause, Requirement, Security};
use crate::http::firewall::BuiltFirewall;
use crate::http::session::{SessionFixation, StoredSwitch};
use crate::identity::{Token, User};
use crate::name::Quoted;

fn identifier(token: &Token) -> String {
    token.any_user().map(User::identifier).unwrap_or_default()
}

impl Visit {
    /// `false` if the real user may not act as `name`.
    pub(crate) async fn begin_impersonation(&self, name: &str) -> Result<bool, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let real = self
            .security()
            .await?
            .token()
            .clone()
            .without_impersonation();
        let Some((original, attribute)) = real
            .any_user()
            .map(User::identifier)
            .zip(firewall.parts.impersonation.as_ref())
        else {
            return Ok(false);
        };
        let found = firewall
            .pipeline
            .provider
            .load(name)
            .await
            .map_err(LoginFailure::failed)?;
        let Some(target) = self.if_permitted(firewall, attribute, &real, found).await? else {
            tracing::warn!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(name), "impersonation refused");
            return Ok(false);
        };
        let stored = StoredSwitch {
            firewall: firewall.name.clone(),
            original,
            target: target.identifier(),
        };
        tracing::info!(target: "assize", user = %Quoted(&stored.original), acting_as = %Quoted(&stored.target), "impersonation began");
        // Never `Invalidate`, which would lose the real user's login.
        self.renew_session(SessionFixation::Migrate).await?;
        self.session()?.set(&firewall.keys.switch, &stored).await?;
        Ok(true)
    }

    /// `false` for a guest.
    pub(crate) async fn end_impersonation(&self) -> Result<bool, LoginFailure> {
        let security = match self.security().await {
            Err(LoginFailure::ImpersonationEnded) => return Ok(true),
            found => found?,
        };
        let real = security.token().clone().without_impersonation();
        if real.any_user().is_none() {
            return Ok(false);
        }
        self.renew_session(SessionFixation::Migrate).await?;
        self.session()?
            .remove(&self.firewall_or_fail()?.keys.switch)
            .await?;
        tracing::info!(target: "assize", user = %Quoted(&identifier(&real)), acting_as = %Quoted(&identifier(security.token())), "impersonation ended");
        Ok(true)
    }

    /// `target`, if it exists, may be logged in, and `real` may act as it.
    async fn if_permitted(
        &self,
        firewall: &BuiltFirewall,
        attribute: &str,
        real: &Token,
        target: Option<Arc<dyn User>>,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let Some(target) = target else {
            return Ok(None);
        };
        let (requirement, real) = (
            Requirement::new(vec![attribute.to_owned()]),
            self.bind(real.clone()),
        );
        match requirement
            .check(&real, target.__subject_type(), &*target)
            .await
        {
            Ok(()) => firewall.pipeline.if_in_good_standing(target).await,
            // Without a voter for this type of user, a 5xx would tell that the user exists.
            Err(denied) if denied.cause() != Cause::Failed => Ok(None),
            Err(failure) => Err(LoginFailure::failed(failure)),
        }
    }

    /// Whether the session impersonates someone, on any firewall.
    pub(super) async fn holds_an_impersonation(&self) -> Result<bool, LoginFailure> {
        for firewall in &self.shared().firewalls {
            if self.session()?.has(&firewall.keys.switch).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the browser takes itself to be acting as another user here.
    pub(super) async fn expects_impersonation(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<bool, LoginFailure> {
        let session = self.session()?;
        Ok(session.has(&firewall.keys.switch).await?
            || session.arrived_switched && !self.holds_an_impersonation().await?)
    }

    /// Applies the session's impersonation to the real user's token. If it is no longer allowed, it
    /// ends and the request is refused: it was not meant for the real user.
    pub(super) async fn resume_impersonation(
        &self,
        firewall: &BuiltFirewall,
        real: Token,
    ) -> Result<Security, LoginFailure> {
        if self.expects_impersonation(firewall).await? {
            return Box::pin(self.judge_again(firewall, real)).await;
        }
        Ok(self.bind(real))
    }

    async fn judge_again(
        &self,
        firewall: &BuiltFirewall,
        real: Token,
    ) -> Result<Security, LoginFailure> {
        let stored = self
            .session()?
            .get::<StoredSwitch>(&firewall.keys.switch)
            .await?;
        let original = identifier(&real);
        if let Some(stored) = stored.as_ref().filter(|stored| stored.original == original)
            && let Some(home) = self.shared().firewall_named(&stored.firewall)
            && let Some(attribute) = &home.parts.impersonation
        {
            let found = firewall
                .pipeline
                .provider
                .refresh(&stored.target)
                .await
                .map_err(LoginFailure::failed)?;
            if let Some(target) = self.if_permitted(firewall, attribute, &real, found).await? {
                return Ok(self.bind(real.impersonate_shared(target)));
            }
        }
        let target = stored.map(|stored| stored.target).unwrap_or_default();
        tracing::info!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&target), "impersonation lapsed");
        self.renew_session(SessionFixation::Migrate).await?;
        self.session()?.remove(&firewall.keys.switch).await?;
        Err(LoginFailure::ImpersonationEnded)
    }
}
