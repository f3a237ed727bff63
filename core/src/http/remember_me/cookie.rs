//! Reading and sending the remember-me cookie. A handler interprets its value.

use std::sync::Arc;
use std::time::Duration;

use super::RememberMeHandler;
use super::scheme::Scheme;
use crate::authentication::signing::tag;
use crate::authentication::{AnyProvider, LoginFailure};
use crate::http::RequestInfo;
use crate::http::request::RequestCookies;
use crate::http::response::{CookieOptions, OutgoingCookies};
use crate::http::session::{CookieId, Storage};
use crate::identity::User;

/// A request, the cookies that its response will set, and the storage that holds revocations.
#[derive(Clone, Copy)]
pub(crate) struct Exchange<'a> {
    pub(crate) request: &'a RequestInfo,
    pub(crate) cookies: &'a OutgoingCookies,
    pub(crate) storage: &'a Storage,
}

pub(crate) struct Recognition {
    pub(crate) user: Arc<dyn User>,
    pub(crate) handle: Option<String>,
    /// The cookie that was recognized.
    pub(crate) id: CookieId,
    /// The value that replaces it.
    pub(crate) renewed: Option<String>,
}

/// One firewall's remember-me cookie.
pub(crate) struct RememberMeCookie {
    pub(crate) firewall: String,
    pub(crate) handler: Arc<dyn RememberMeHandler>,
    /// The same as `handler`, if it is a built-in one.
    pub(crate) scheme: Option<Arc<dyn Scheme>>,
    pub(crate) cookie: CookieOptions,
    pub(crate) lifetime: Duration,
    /// The name of the checkbox. With `None`, every login is remembered.
    pub(crate) parameter: Option<String>,
}

impl RememberMeCookie {
    pub(crate) fn carried(&self, request: &RequestInfo) -> Vec<String> {
        request.cookies().values(&self.cookie.name)
    }

    /// The value that the response is going to set.
    pub(super) fn unsent(&self, exchange: Exchange<'_>) -> Option<String> {
        let value = exchange.cookies.value(&self.cookie.name);
        value.filter(|value| !value.is_empty())
    }

    /// The values that the browser has, or is about to get.
    pub(crate) fn values(&self, exchange: Exchange<'_>) -> Vec<String> {
        let carried = self.carried(exchange.request).into_iter();
        let first = carried.take(RequestCookies::MOST_OF_A_KIND);
        self.unsent(exchange).into_iter().chain(first).collect()
    }

    pub(crate) fn send(&self, exchange: Exchange<'_>, value: &str) -> Result<(), LoginFailure> {
        let header = self.cookie.set(
            exchange.request,
            value,
            self.lifetime.as_secs().try_into().ok(),
        )?;
        exchange.cookies.set(header);
        Ok(())
    }

    pub(crate) fn clear(&self, exchange: Exchange<'_>) -> Result<(), LoginFailure> {
        exchange.cookies.set(self.cookie.clear(exchange.request)?);
        Ok(())
    }

    fn series_of<'c>(&self, value: &'c str) -> Option<&'c str> {
        self.scheme.as_ref()?.series(value)
    }

    /// A part of the browser's cookie that renewals leave the same, and other sites cannot guess.
    pub(crate) fn series(&self, exchange: Exchange<'_>) -> Option<String> {
        let values = self.values(exchange);
        values
            .iter()
            .find_map(|value| self.series_of(value))
            .map(str::to_owned)
    }

    pub(crate) fn id_of(&self, value: &str) -> CookieId {
        self.id(self.series_of(value), value)
    }

    pub(super) fn id(&self, series: Option<&str>, value: &str) -> CookieId {
        CookieId {
            tag: tag(&["assize cookie tag v1", series.unwrap_or(value)]),
            firewall: Some(self.firewall.clone()),
            series: series.map(str::to_owned),
        }
    }

    /// A new value, which is not sent yet.
    pub(crate) async fn issue(
        &self,
        storage: &Storage,
        user: &dyn User,
    ) -> Result<String, LoginFailure> {
        let value = self
            .handler
            .remember(user)
            .await
            .map_err(LoginFailure::failed)?;
        if self.scheme.is_none() {
            // An application's handler may give the same value again.
            self.reinstate(storage, &user.identifier(), &self.id_of(&value))
                .await?;
        }
        Ok(value)
    }

    /// Drops outdated values if the request also has a current one. They would be treated as theft.
    async fn without_stale(&self, values: Vec<String>) -> Result<Vec<String>, LoginFailure> {
        let Some(scheme) = self.scheme.as_ref().filter(|_| values.len() > 1) else {
            return Ok(values);
        };
        let mut latest = Vec::new();
        for value in &values {
            if scheme
                .holder(value)
                .await
                .map_err(LoginFailure::failed)?
                .is_some()
            {
                latest.push(value.clone());
            }
        }
        Ok(if latest.is_empty() { values } else { latest })
    }

    /// Finds the cookie's user, and clears a cookie that is invalid. Cookies of two different users
    /// count for neither. `before_reading` can prefetch records with the first read of the session
    /// store.
    pub(crate) async fn recognize(
        &self,
        exchange: Exchange<'_>,
        users: &AnyProvider,
        before_reading: impl Fn(&Recognition),
    ) -> Result<Option<Recognition>, LoginFailure> {
        let values = self.carried(exchange.request);
        if values.is_empty() || values.len() > RequestCookies::MOST_OF_A_KIND {
            return Ok(None);
        }
        let mut all = Vec::new();
        for value in self.without_stale(values).await? {
            let found = self.handler.recognize(&value, users).await;
            let Some(found) = found.map_err(LoginFailure::failed)? else {
                continue;
            };
            let known = Recognition {
                id: self.id_of(&value),
                user: found.user,
                handle: found.handle,
                renewed: found.renewed_cookie,
            };
            self.expect_revocations(
                exchange.storage,
                &known.user.identifier(),
                known.id.series.as_deref(),
            );
            before_reading(&known);
            let expires = self.scheme.as_ref().and_then(|it| it.expiry(&value));
            if !self
                .is_revoked(
                    exchange.storage,
                    &known.user.identifier(),
                    &known.id,
                    expires,
                )
                .await?
            {
                all.push(known);
            }
        }
        let mut all = all.into_iter();
        let Some(known) = all.next() else {
            return self.clear(exchange).map(|()| None);
        };
        if all.any(|other| other.user.identifier() != known.user.identifier()) {
            return Ok(None);
        }
        if let Some(renewed) = &known.renewed {
            self.send(exchange, renewed)?;
        }
        Ok(Some(known))
    }

    /// Whether a parallel request has revoked or replaced the value that the response is going to set.
    pub(crate) async fn is_unsent_outdated(
        &self,
        exchange: Exchange<'_>,
    ) -> Result<bool, LoginFailure> {
        match self.unsent(exchange).filter(|_| self.scheme.is_some()) {
            Some(value) => Ok(self.holder(exchange.storage, &value).await?.is_none()),
            None => Ok(false),
        }
    }

    /// Takes the cookie out of the response. A removal that the user asked for is still sent,
    /// because a custom handler may rely on it.
    pub(crate) fn withdraw(&self, exchange: Exchange<'_>, was_asked_for: bool) {
        if self.unsent(exchange).is_some() || !was_asked_for {
            exchange.cookies.withdraw(&self.cookie.name);
        }
    }
}
