//! The cookie on its way in and out. A handler gives its value a meaning.

use std::sync::Arc;
use std::time::Duration;

use super::scheme::Scheme;
use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::signing::tag;
use crate::authentication::{AnyProvider, LoginFailure};
use crate::http::RequestInfo;
use crate::http::request::RequestCookies;
use crate::http::response::{CookieOptions, OutgoingCookies};
use crate::identity::User;

/// The cookies that one request brought, and those that its response will set.
#[derive(Clone, Copy)]
pub(crate) struct Exchange<'a> {
    pub(crate) request: &'a RequestInfo,
    pub(crate) cookies: &'a OutgoingCookies,
}

pub(crate) struct Recognition {
    pub(crate) user: Arc<dyn User>,
    pub(crate) handle: Option<String>,
    /// The tag of the cookie that was recognized.
    pub(crate) tag: String,
}

pub(crate) struct RememberMeCookie {
    pub(crate) handler: Arc<dyn RememberMeHandler>,
    /// The same as `handler`, if it is one of ours.
    pub(crate) scheme: Option<Arc<dyn Scheme>>,
    pub(crate) cookie: CookieOptions,
    pub(crate) lifetime: Duration,
    /// `None` remembers unasked.
    pub(crate) parameter: Option<String>,
}

impl RememberMeCookie {
    fn send(&self, exchange: Exchange<'_>, value: &str) -> Result<(), LoginFailure> {
        let max_age = self.lifetime.as_secs().try_into().ok();
        exchange
            .cookies
            .set(self.cookie.set(exchange.request, value, max_age)?);
        Ok(())
    }

    fn clear(&self, exchange: Exchange<'_>) -> Result<(), LoginFailure> {
        exchange.cookies.set(self.cookie.clear(exchange.request)?);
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

    fn unsent(&self, exchange: Exchange<'_>) -> Option<String> {
        exchange
            .cookies
            .value(&self.cookie.name)
            .filter(|value| !value.is_empty())
    }

    pub(crate) fn supports(&self, request: &RequestInfo) -> bool {
        !self.carried(request).is_empty()
    }

    pub(crate) async fn recognize(
        &self,
        exchange: Exchange<'_>,
        users: &AnyProvider,
    ) -> Result<Option<Recognition>, LoginFailure> {
        let cookies = self.carried(exchange.request);
        if cookies.is_empty() || cookies.len() > RequestCookies::MOST_OF_A_KIND {
            return Ok(None);
        }
        let all = self.recognize_each(cookies, users).await;
        let mut all = all.map_err(LoginFailure::failed)?.into_iter();
        let Some((known, tag)) = all.next() else {
            return self.clear(exchange).map(|()| None);
        };
        if all.any(|(other, _)| other.user.identifier() != known.user.identifier()) {
            return Ok(None);
        }
        if let Some(renewed) = &known.renewed_cookie {
            self.send(exchange, renewed)?;
        }
        Ok(Some(Recognition {
            user: known.user,
            handle: known.handle,
            tag,
        }))
    }

    pub(crate) async fn is_current(
        &self,
        exchange: Exchange<'_>,
        handle: &str,
    ) -> Result<bool, LoginFailure> {
        let answer = match &self.scheme {
            Some(scheme) => {
                scheme
                    .is_current_with(handle, &self.carried(exchange.request))
                    .await
            }
            None => self.handler.is_current(handle).await,
        };
        answer.map_err(LoginFailure::failed)
    }

    pub(crate) async fn remember(
        &self,
        exchange: Exchange<'_>,
        user: &dyn User,
    ) -> Result<(), LoginFailure> {
        if let Some(earlier) = self.unsent(exchange) {
            self.handler
                .forget(&earlier)
                .await
                .map_err(LoginFailure::failed)?;
        }
        self.send(
            exchange,
            &self
                .handler
                .remember(user)
                .await
                .map_err(LoginFailure::failed)?,
        )
    }

    pub(crate) async fn forget(&self, exchange: Exchange<'_>) -> Result<(), LoginFailure> {
        let mut outcome = Ok(());
        let carried = self.carried(exchange.request).into_iter();
        for cookie in carried
            .take(RequestCookies::MOST_OF_A_KIND)
            .chain(self.unsent(exchange))
        {
            self.clear(exchange)?;
            outcome = outcome.and(self.handler.forget(&cookie).await);
        }
        outcome.map_err(LoginFailure::failed)
    }

    pub(crate) async fn withdraw_if(
        &self,
        exchange: Exchange<'_>,
        is_outdated: bool,
        has_forgotten: bool,
    ) -> Result<(), LoginFailure> {
        let is_withdrawn = match (self.unsent(exchange), &self.scheme) {
            // A logout's removal always goes out: an application's handler may rely on it.
            (None, _) => is_outdated && !has_forgotten,
            (Some(value), Some(scheme)) if !is_outdated => !scheme
                .is_latest(&value)
                .await
                .map_err(LoginFailure::failed)?,
            (Some(_), _) => is_outdated,
        };
        if is_withdrawn {
            exchange.cookies.withdraw(&self.cookie.name);
        }
        Ok(())
    }

    pub(crate) fn carried_tags(&self, exchange: Exchange<'_>) -> Vec<String> {
        let cookies = self.carried(exchange.request);
        let first = cookies.iter().take(RequestCookies::MOST_OF_A_KIND);
        first.map(|cookie| self.tag_of(cookie)).collect()
    }

    pub(crate) fn unsent_tag(&self, exchange: Exchange<'_>) -> Option<String> {
        Some(self.tag_of(&self.unsent(exchange)?))
    }

    pub(crate) fn lifetime(&self) -> Duration {
        self.lifetime
    }

    pub(crate) fn series(&self, exchange: Exchange<'_>) -> Option<String> {
        let scheme = self.scheme.as_ref()?;
        let mut cookies = self
            .unsent(exchange)
            .into_iter()
            .chain(self.carried(exchange.request));
        cookies.find_map(|cookie| Some(scheme.series(&cookie)?.to_owned()))
    }
}
