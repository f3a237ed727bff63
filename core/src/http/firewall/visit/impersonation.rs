//! Acting as another user.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Origin, Visit};
use crate::authentication::{LONGEST_NAME, LoginFailure, UserProvider};
use crate::authorization::{Cause, Requirement, Security};
use crate::erased::boxed;
use crate::http::firewall::BuiltFirewall;
use crate::http::session::{Change, SessionFixation, StoredSwitch};
use crate::identity::{Token, User};
use crate::name::Quoted;

fn identifier(token: &Token) -> String {
    token.any_user().map(User::identifier).unwrap_or_default()
}

impl Visit {
    /// Acts as the user `name` from now on, as the firewall's [`SwitchUser`](crate::http::SwitchUser)
    /// would. It checks the real user's right, but no CSRF token.
    ///
    /// A `Security` that you already hold stays as it was.
    pub async fn impersonate(&self, name: &str) -> Result<Security, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let attribute = firewall.parts.impersonation.as_ref();
        let attribute =
            attribute.ok_or_else(|| LoginFailure::miswired("the firewall has no `switch_user`"))?;
        let real = self.real_token().await?;
        let original = real
            .any_user()
            .filter(|_| name.len() <= LONGEST_NAME && !self.has_brought_scopes())
            .map(User::identifier);
        let original = original.ok_or(LoginFailure::ImpersonationRefused)?;
        let found = firewall
            .pipeline
            .provider
            .load(name)
            .await
            .map_err(LoginFailure::failed)?;
        let Some(target) = self.if_permitted(firewall, attribute, &real, found).await? else {
            tracing::warn!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(name), "impersonation refused");
            return Err(LoginFailure::ImpersonationRefused);
        };
        let stored = StoredSwitch {
            firewall: firewall.name.clone(),
            original,
            target: target.identifier(),
            generation: target.account_generation(),
        };
        tracing::info!(target: "assize", user = %Quoted(&stored.original), acting_as = %Quoted(&stored.target), "impersonation began");
        self.store_switch(Some(stored)).await?;
        Ok(self.continue_as(self.bind(real.impersonate_shared(target))))
    }

    /// Goes on as the real user. It is no error if they were not impersonating anyone.
    pub async fn stop_impersonating(&self) -> Result<Security, LoginFailure> {
        let security = match self.security().await {
            // The impersonation has just lapsed, which is what was asked for.
            Err(LoginFailure::ImpersonationEnded) => {
                let Origin::LapsedImpersonation(real) = self.origin() else {
                    return Err(LoginFailure::ImpersonationEnded);
                };
                self.store_switch(None).await?;
                return Ok(self.continue_as(self.bind(real)));
            }
            found => found?,
        };
        if security.token().any_user().is_none() || self.has_brought_scopes() {
            return Ok(security);
        }
        let real = security.token().clone().without_impersonation();
        self.store_switch(None).await?;
        tracing::info!(target: "assize", user = %Quoted(&identifier(&real)), acting_as = %Quoted(&identifier(security.token())), "impersonation ended");
        Ok(self.continue_as(self.bind(real)))
    }

    /// The `Security` of the person at the keyboard, whether or not they are impersonating someone.
    pub async fn real_security(&self) -> Result<Security, LoginFailure> {
        let note = self.security().await?.note_of_checks();
        Ok(self.bind(self.real_token().await?).noting_checks_in(note))
    }

    async fn real_token(&self) -> Result<Token, LoginFailure> {
        Ok(self
            .security()
            .await?
            .token()
            .clone()
            .without_impersonation())
    }

    async fn store_switch(&self, switch: Option<StoredSwitch>) -> Result<(), LoginFailure> {
        self.claim_request(super::Secret::TokenAlone).await?;
        // Never `Invalidate`, which would lose the real user's login.
        self.flow()?
            .renew_session(Change::Switch(switch), SessionFixation::Migrate)
            .await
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
            .check(&real, target.__subject_type(), &*target, None)
            .await
        {
            Ok(()) => firewall.pipeline.if_in_good_standing(target).await,
            // Without a voter for this type of user, a 5xx would tell that the user exists.
            Err(denied) if denied.cause() != Cause::Failed => Ok(None),
            Err(failure) => Err(LoginFailure::failed(failure)),
        }
    }

    /// The `switch_tag` of each firewall that the new session cookie should mark as impersonating.
    pub(in crate::http::firewall) async fn switches(&self) -> Result<BTreeSet<u32>, LoginFailure> {
        let session = self.session()?;
        let mut switches = BTreeSet::from_iter(session.switches_on_arrival());
        if let Some(firewall) = self
            .built_firewall()
            .filter(|_| session.was_changed_deliberately())
        {
            switches.remove(&firewall.keys.switch_tag);
        }
        for firewall in &self.shared().firewalls {
            if session.has(&firewall.keys.switch).await? {
                switches.insert(firewall.keys.switch_tag);
            }
        }
        Ok(switches)
    }

    /// Stores the end of a lapsed impersonation. Call it only with the refusal that reports the
    /// lapse. Otherwise, after a page that never loaded the user, the next request would silently
    /// run as the real user.
    pub(in crate::http::firewall) async fn end_a_lapsed_impersonation(
        &self,
    ) -> Result<(), LoginFailure> {
        if matches!(self.origin(), Origin::LapsedImpersonation(_))
            && !self.session()?.was_changed_deliberately()
        {
            self.store_switch(None).await?;
        }
        Ok(())
    }

    /// Whether the cookie or the session says that the browser is impersonating on this firewall.
    pub(in crate::http::firewall) async fn expects_impersonation(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<bool, LoginFailure> {
        let session = self.session()?;
        Ok(session.arrived_switched(&firewall.keys) || session.has(&firewall.keys.switch).await?)
    }

    /// Applies the session's impersonation to the real user's token. If it is no longer allowed, it
    /// ends and the request is refused: it was not meant for the real user.
    pub(in crate::http::firewall) async fn resume_impersonation(
        &self,
        firewall: &BuiltFirewall,
        real: Token,
    ) -> Result<Security, LoginFailure> {
        if self.expects_impersonation(firewall).await? {
            return boxed(self.judge_again(firewall, real)).await;
        }
        Ok(self.bind(real))
    }

    /// Records that `real` may no longer impersonate, and returns the failure for this request.
    pub(in crate::http::firewall) fn lapse_to(&self, real: Token) -> LoginFailure {
        self.set_origin(Origin::LapsedImpersonation(real));
        LoginFailure::ImpersonationEnded
    }

    /// The user whom `real` acts as, if that is still allowed on `firewall`.
    pub(in crate::http::firewall) async fn target_of(
        &self,
        firewall: &BuiltFirewall,
        stored: Option<&StoredSwitch>,
        real: &Token,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let stored = stored.filter(|stored| stored.original == identifier(real));
        let home = stored.and_then(|stored| self.shared().firewall_named(&stored.firewall));
        let Some((stored, attribute)) =
            stored.zip(home.and_then(|home| home.parts.impersonation.as_ref()))
        else {
            return Ok(None);
        };
        let found = firewall.pipeline.provider.refresh(&stored.target).await;
        let found = found.map_err(LoginFailure::failed)?;
        let target = found.filter(|user| user.is_of_generation(stored.generation.as_deref()));
        self.if_permitted(firewall, attribute, real, target).await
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
        if let Some(target) = self.target_of(firewall, stored.as_ref(), &real).await? {
            if !self.session()?.arrived_switched(&firewall.keys) {
                self.session()?.resend_cookie();
            }
            return Ok(self.bind(real.impersonate_shared(target)));
        }
        // The impersonation is still valid on its own firewall, but does not count on this one.
        if let Some(home) = stored
            .as_ref()
            .and_then(|stored| self.shared().firewall_named(&stored.firewall))
            && home.name != firewall.name
            && self
                .target_of(home, stored.as_ref(), &real)
                .await?
                .is_some()
        {
            return Ok(self.guest());
        }
        let target = stored.map(|stored| stored.target).unwrap_or_default();
        tracing::info!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&target), "impersonation lapsed");
        Err(self.lapse_to(real))
    }
}
