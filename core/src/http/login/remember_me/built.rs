//! The cookie on its way in and out. A handler gives its value a meaning.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::scheme::Scheme;
use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::{AnyProvider, LoginFailure};
use crate::http::firewall::{Recognition, Recognizer, tag};
use crate::http::request::RequestCookies;
use crate::http::response::CookieOptions;
use crate::http::{RequestInfo, Visit};
use crate::identity::User;

pub(super) struct BuiltRememberMe {
    pub(super) handler: Arc<dyn RememberMeHandler>,
    /// The same as `handler`, if it is one of ours.
    pub(super) scheme: Option<Arc<dyn Scheme>>,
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

    fn carried(&self, request: &RequestInfo) -> Vec<String> {
        request.cookies().values(&self.cookie.name)
    }

    /// Leaves out a stale twin of a good cookie, which would count as theft.
    async fn without_stale(&self, cookies: Vec<String>) -> Result<Vec<String>, BoxError> {
        let Some(scheme) = self.scheme.as_ref().filter(|_| cookies.len() > 1) else {
            return Ok(cookies);
        };
        let mut latest = Vec::new();
        for cookie in &cookies {
            if scheme.is_latest(cookie).await? {
                latest.push(cookie.clone());
            }
        }
        Ok(if latest.is_empty() { cookies } else { latest })
    }

    async fn recognize_each(
        &self,
        cookies: Vec<String>,
        users: &AnyProvider,
    ) -> Result<Vec<(Recognized, String)>, BoxError> {
        let mut known = Vec::new();
        for cookie in self.without_stale(cookies).await? {
            let found = self.handler.recognize(&cookie, users).await?;
            known.extend(found.map(|found| (found, self.tag_of(&cookie))));
        }
        Ok(known)
    }

    fn tag_of(&self, cookie: &str) -> String {
        let series = self
            .scheme
            .as_ref()
            .and_then(|scheme| scheme.series(cookie));
        tag(&["assize cookie tag v1", series.unwrap_or(cookie)])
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
        !self.carried(request).is_empty()
    }

    async fn recognize(
        &self,
        visit: &Visit,
        users: &AnyProvider,
    ) -> Result<Option<Recognition>, LoginFailure> {
        let cookies = self.carried(visit.request());
        if cookies.is_empty() || cookies.len() > RequestCookies::MOST_OF_A_KIND {
            return Ok(None);
        }
        let all = self.recognize_each(cookies, users).await;
        let mut all = all.map_err(LoginFailure::failed)?.into_iter();
        let Some((known, tag)) = all.next() else {
            return self.clear(visit).map(|()| None);
        };
        if all.any(|(other, _)| other.user.identifier() != known.user.identifier()) {
            return Ok(None);
        }
        if let Some(renewed) = &known.renewed_cookie {
            self.send(visit, renewed)?;
        }
        Ok(Some(Recognition {
            user: known.user,
            handle: known.handle,
            tag,
        }))
    }

    async fn is_current(&self, visit: &Visit, handle: &str) -> Result<bool, LoginFailure> {
        let answer = match &self.scheme {
            Some(scheme) => {
                scheme
                    .is_current_with(handle, &self.carried(visit.request()))
                    .await
            }
            None => self.handler.is_current(handle).await,
        };
        answer.map_err(LoginFailure::failed)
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
        let carried = self.carried(visit.request()).into_iter();
        for cookie in carried
            .take(RequestCookies::MOST_OF_A_KIND)
            .chain(self.unsent(visit))
        {
            self.clear(visit)?;
            outcome = outcome.and(self.handler.forget(&cookie).await);
        }
        outcome.map_err(LoginFailure::failed)
    }

    async fn withdraw_if(&self, visit: &Visit, is_outdated: bool) -> Result<(), LoginFailure> {
        let has_forgotten = visit.arrival().has_forgotten;
        let is_withdrawn = match (self.unsent(visit), &self.scheme) {
            // A logout's removal always goes out: an application's handler may rely on it.
            (None, _) => is_outdated && !has_forgotten,
            (Some(value), Some(scheme)) if !is_outdated => !scheme
                .is_latest(&value)
                .await
                .map_err(LoginFailure::failed)?,
            (Some(_), _) => is_outdated,
        };
        if is_withdrawn {
            visit.cookies().withdraw(&self.cookie.name);
        }
        Ok(())
    }

    fn carried_tags(&self, visit: &Visit) -> Vec<String> {
        let cookies = self.carried(visit.request());
        let first = cookies.iter().take(RequestCookies::MOST_OF_A_KIND);
        first.map(|cookie| self.tag_of(cookie)).collect()
    }

    fn unsent_tag(&self, visit: &Visit) -> Option<String> {
        Some(self.tag_of(&self.unsent(visit)?))
    }

    fn lifetime(&self) -> Duration {
        self.lifetime
    }

    fn series(&self, visit: &Visit) -> Option<String> {
        let scheme = self.scheme.as_ref()?;
        let mut cookies = self
            .unsent(visit)
            .into_iter()
            .chain(self.carried(visit.request()));
        cookies.find_map(|cookie| Some(scheme.series(&cookie)?.to_owned()))
    }
}
