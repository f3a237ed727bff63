//! The cookie on its way in and out. A handler gives its value a meaning.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::RememberMeHandler;
use crate::authentication::{AnyProvider, LoginFailure};
use crate::http::firewall::{Recognition, Recognizer};
use crate::http::response::CookieOptions;
use crate::http::{RequestInfo, Visit};
use crate::identity::User;

pub(super) struct BuiltRememberMe {
    pub(super) handler: Arc<dyn RememberMeHandler>,
    pub(super) cookie: CookieOptions,
    pub(super) lifetime: Duration,
    /// `None` remembers unasked.
    pub(super) parameter: Option<String>,
}

impl BuiltRememberMe {
    fn send(&self, visit: &Visit, value: &str) -> Result<(), LoginFailure> {
        let max_age = self.lifetime.as_secs().try_into().ok();
        visit
            .cookies()
            .set(self.cookie.set(visit.request(), value, max_age)?);
        Ok(())
    }

    fn clear(&self, visit: &Visit) -> Result<(), LoginFailure> {
        visit.cookies().set(self.cookie.clear(visit.request())?);
        Ok(())
    }

    fn unsent(&self, visit: &Visit) -> Option<String> {
        visit
            .cookies()
            .value(&self.cookie.name)
            .filter(|value| !value.is_empty())
    }
}

#[async_trait]
impl Recognizer for BuiltRememberMe {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.cookie(&self.cookie.name).is_some()
    }

    async fn recognize(
        &self,
        visit: &Visit,
        users: &AnyProvider,
    ) -> Result<Option<Recognition>, LoginFailure> {
        let Some(cookie) = visit.request().cookie(&self.cookie.name) else {
            return Ok(None);
        };
        let known = self.handler.recognize(&cookie, users).await;
        let Some(known) = known.map_err(LoginFailure::failed)? else {
            return self.clear(visit).map(|()| None);
        };
        if let Some(renewed) = &known.renewed_cookie {
            self.send(visit, renewed)?;
        }
        Ok(Some(Recognition {
            user: known.user,
            handle: known.handle,
        }))
    }

    async fn is_current(&self, _: &Visit, handle: &str) -> Result<bool, LoginFailure> {
        self.handler
            .is_current(handle)
            .await
            .map_err(LoginFailure::failed)
    }

    async fn is_asked_for(&self, visit: &Visit) -> Result<bool, LoginFailure> {
        let Some(parameter) = &self.parameter else {
            return Ok(true);
        };
        Ok(matches!(
            visit.parameter(parameter).await?.as_deref(),
            Some("on" | "true" | "yes" | "1")
        ))
    }

    async fn remember(&self, visit: &Visit, user: &dyn User) -> Result<(), LoginFailure> {
        if let Some(earlier) = self.unsent(visit) {
            self.handler
                .forget(&earlier)
                .await
                .map_err(LoginFailure::failed)?;
        }
        self.send(
            visit,
            &self
                .handler
                .remember(user)
                .await
                .map_err(LoginFailure::failed)?,
        )
    }

    async fn forget(&self, visit: &Visit) -> Result<(), LoginFailure> {
        let mut outcome = Ok(());
        for cookie in [
            visit.request().cookie(&self.cookie.name),
            self.unsent(visit),
        ]
        .into_iter()
        .flatten()
        {
            self.clear(visit)?;
            outcome = outcome.and(self.handler.forget(&cookie).await);
        }
        outcome.map_err(LoginFailure::failed)
    }
}
