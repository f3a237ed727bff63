//! Finds who is asking from the session or the remember-me cookie.

use std::sync::Arc;

use super::Visit;
use crate::BoxError;
use crate::authentication::signing::is_same;
use crate::authentication::{Credentials, LoginFailure, UserProvider};
use crate::authorization::{BoxFuture, Deferred, Security};
use crate::http::SwitchUser;
use crate::http::firewall::BuiltFirewall;
use crate::http::session::{StoredLogin, fingerprint};
use crate::identity::{Level, Token, User};

impl Visit {
    /// Who is asking. Behind a lazy firewall, this is what loads the user.
    pub async fn security(&self) -> Result<Security, LoginFailure> {
        if let Some(changed) = self.0.later.last() {
            return Ok(changed.clone());
        }
        let find = || async {
            match self
                .built_firewall()
                .filter(|firewall| self.may_be_known(firewall))
            {
                // A guard inside a provider would otherwise wait for this very load.
                Some(firewall) if firewall.is_lazy => {
                    Box::pin(self.shared().guest.scope(self.restore(firewall))).await
                }
                Some(firewall) => Box::pin(self.restore(firewall)).await,
                None => Ok(self.guest()),
            }
        };
        self.0.found.get_or_init(find).await.clone()
    }

    /// Whether loading the user is to be put off.
    pub(in crate::http) fn may_defer(&self) -> bool {
        self.built_firewall().is_some_and(|firewall| {
            firewall.is_lazy && !self.0.found.initialized() && self.may_be_known(firewall)
        })
    }

    /// A stand-in for the ambient scope, which leads to whoever is asking at that moment.
    pub(in crate::http) fn ambient(&self) -> Security {
        Security::new(
            self.layer().authorizer().clone(),
            Token::anonymous(),
            None,
            Some(Arc::new(self.clone())),
        )
    }

    pub(in crate::http) fn is_surely_a_guest(&self) -> bool {
        !self.0.found.initialized()
            && self
                .built_firewall()
                .is_none_or(|firewall| !self.may_be_known(firewall))
    }

    fn may_be_known(&self, firewall: &BuiltFirewall) -> bool {
        self.session_if_any()
            .is_some_and(|session| session.has_cookie())
            || self.remember_me_cookie(firewall).is_some()
    }

    pub(in crate::http) fn remember_me_cookie(&self, firewall: &BuiltFirewall) -> Option<String> {
        self.request()
            .cookie(&firewall.remember_me.as_ref()?.cookie.name)
    }

    pub(in crate::http) fn guest(&self) -> Security {
        match (&self.shared().facts, self.observer()) {
            (None, None) => self.shared().guest.clone(),
            _ => self.bind(Token::anonymous()),
        }
    }

    pub(in crate::http) fn bind(&self, mut token: Token) -> Security {
        if let Some(add_facts) = &self.shared().facts {
            token = add_facts(self.request(), token);
        }
        Security::new(
            self.layer().authorizer().clone(),
            token,
            self.observer(),
            None,
        )
    }

    async fn restore(&self, firewall: &BuiltFirewall) -> Result<Security, LoginFailure> {
        let was_switched = SwitchUser::is_expected(self, firewall).await?;
        if let Some(token) = self.resume_session(firewall).await? {
            return SwitchUser::resume(self, firewall, token).await;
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
        self.note_method("session");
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
        if let Some((firewall, handle)) = &login.remembered_by {
            let Some(remembering) = self
                .shared()
                .firewall_named(firewall)
                .and_then(|firewall| firewall.remember_me.as_ref())
            else {
                return Ok(None);
            };
            if !remembering
                .handler
                .is_current(handle)
                .await
                .map_err(LoginFailure::failed)?
            {
                return Ok(None);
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
        let Some((remembering, cookie)) = firewall
            .remember_me
            .as_ref()
            .zip(self.remember_me_cookie(firewall))
        else {
            return Ok(None);
        };
        let Some(known) = remembering
            .handler
            .recognize(&cookie, &firewall.pipeline.provider)
            .await
            .map_err(LoginFailure::failed)?
        else {
            self.set_cookie(remembering.cookie.clear(self.request())?);
            return Ok(None);
        };
        if let Some(renewed) = &known.renewed_cookie {
            remembering.send(self, renewed)?;
        }
        let credentials = Credentials::proven_user(known.user)
            .method("remember_me")
            .client_ip(self.request().client_ip());
        match firewall
            .pipeline
            .login_at(Level::Remembered, credentials)
            .await
        {
            Ok(token) => {
                self.note_method("remember_me");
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

impl Deferred for Visit {
    fn loaded(&self) -> Option<&Security> {
        self.0
            .later
            .last()
            .or_else(|| self.0.found.get()?.as_ref().ok())
    }

    fn load(&self) -> BoxFuture<'_, Result<Security, BoxError>> {
        Box::pin(async { Ok(self.security().await?) })
    }
}
