//! Finds who is asking from the session or the remember-me cookie.

use std::sync::Arc;

use super::Visit;
use crate::authentication::signing::is_same;
use crate::authentication::{Credentials, LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::http::firewall::BuiltFirewall;
use crate::http::session::{StoredLogin, fingerprint};
use crate::identity::{Level, Token, User};

impl Visit {
    pub(super) fn may_be_known(&self, firewall: &BuiltFirewall) -> bool {
        self.session_if_any()
            .is_some_and(|session| session.has_cookie())
            || firewall
                .parts
                .recognizer
                .as_ref()
                .is_some_and(|recognizer| recognizer.supports(self.request()))
    }

    pub(super) async fn restore(&self, firewall: &BuiltFirewall) -> Result<Security, LoginFailure> {
        let was_switched = self.expects_impersonation(firewall).await?;
        if let Some(token) = self.resume_session(firewall).await? {
            return self.resume_impersonation(firewall, token).await;
        }
        Ok(match Box::pin(self.recognize(firewall)).await? {
            Some(_) if was_switched => return Err(LoginFailure::ImpersonationEnded),
            Some(token) => self.bind(token),
            None => self.guest(),
        })
    }

    async fn resume_session(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<Option<Token>, LoginFailure> {
        let session = self.session()?;
        let Some(mut login) = session.get::<StoredLogin>(&firewall.keys.login).await? else {
            return Ok(None);
        };
        let now = self.shared().clock.seconds();
        let (idle, timeout) = (
            u64::try_from(now.saturating_sub(login.seen)).unwrap_or(0),
            self.shared().sessions.idle_timeout.as_secs(),
        );
        let user = if idle < timeout {
            self.user_of(firewall, &login).await?
        } else {
            None
        };
        let Some(user) = user else {
            for key in [&firewall.keys.login, &firewall.keys.switch] {
                Box::pin(session.remove(key)).await?;
            }
            return Ok(None);
        };
        if idle > timeout / 10 {
            login.seen = now;
            Box::pin(session.set(&firewall.keys.login, &login)).await?;
        }
        self.arrival().method = Some("session");
        Ok(Some(Token::new(
            Some(user),
            if login.full {
                Level::Full
            } else {
                Level::Remembered
            },
        )))
    }

    /// `None` if the login no longer stands.
    async fn user_of(
        &self,
        firewall: &BuiltFirewall,
        login: &StoredLogin,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        if let Some((name, handle)) = &login.remembered_by {
            let home = self.shared().firewall_named(name);
            match home.and_then(|home| home.parts.recognizer.as_ref()) {
                Some(recognizer) if recognizer.is_current(self, handle).await? => {}
                _ => return Ok(None),
            }
        }
        let user = firewall
            .pipeline
            .provider
            .refresh(&login.identifier)
            .await
            .map_err(LoginFailure::failed)?;
        let Some(user) = user.filter(|user| is_same(&fingerprint(&**user), &login.fingerprint))
        else {
            return Ok(None);
        };
        firewall.pipeline.if_in_good_standing(user).await
    }

    async fn recognize(&self, firewall: &BuiltFirewall) -> Result<Option<Token>, LoginFailure> {
        let Some(recognizer) = &firewall.parts.recognizer else {
            return Ok(None);
        };
        let Some(known) = recognizer
            .recognize(self, &firewall.pipeline.provider)
            .await?
        else {
            return Ok(None);
        };
        let credentials = Credentials::proven_user(known.user)
            .method("remember_me")
            .client_ip(self.request().client_ip());
        match firewall
            .pipeline
            .login_at(Level::Remembered, credentials)
            .await
        {
            Ok(token) => {
                self.arrival().method = Some("remember_me");
                self.keep_login(
                    firewall,
                    &token,
                    known.handle.map(|handle| (firewall.name.clone(), handle)),
                )
                .await?;
                Ok(Some(token))
            }
            Err(outage) if outage.is_outage() => Err(outage),
            Err(_) => self.forget_me(firewall).await.map(|()| None),
        }
    }
}
