//! The cookie `p1.{series}.{secret}`. The series finds a row, which holds a hash of the secret.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::scheme::Scheme;
use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::signing::{digest, is_same, random};
use crate::authentication::{AnyProvider, Clock, RememberMeStore, RememberedLogin, UserProvider};
use crate::http::signed_login::{Properties, state_of};
use crate::identity::User;
use crate::name::Quoted;

/// For this long after a rotation, the requests that were already under way still succeed.
const GRACE_SECONDS: i64 = 60;
/// For this long after a rotation, the response with the new value is assumed to be on its way, and
/// the cookie is not rotated again.
pub(crate) const DELIVERY_SECONDS: i64 = 10;
const MOST_ALTERNATIVES: usize = 8;
const SERIES_LENGTH: usize = 22;

#[derive(Serialize, Deserialize)]
#[serde(tag = "version")]
enum Stored {
    #[serde(rename = "1")]
    V1(State),
}

#[derive(Clone, Serialize, Deserialize)]
struct State {
    firewall: String,
    user: String,
    secret_hash: String,
    /// The hash that was replaced, and when.
    previous: Option<(String, i64)>,
    /// Whether no browser has sent the new value yet. The response that carried it may have been
    /// lost.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_unconfirmed: bool,
    /// The hashes from earlier attempts at this rotation, whose responses may still arrive.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    alternatives: Vec<String>,
}

impl State {
    fn is_latest(&self, hash: &str) -> bool {
        is_same(hash, &self.secret_hash)
            || self.alternatives.iter().any(|other| is_same(hash, other))
    }

    fn is_previous(&self, hash: &str) -> bool {
        self.previous
            .as_ref()
            .is_some_and(|(previous, _)| is_same(hash, previous))
    }

    fn was_rotated_within(&self, seconds: i64, now: i64) -> bool {
        self.previous
            .as_ref()
            .is_some_and(|(_, at)| now.saturating_sub(*at) < seconds)
    }
}

pub(crate) struct Persistent {
    pub(crate) store: Arc<dyn RememberMeStore>,
    pub(crate) firewall: String,
    pub(crate) lifetime: Duration,
    pub(crate) properties: Properties,
    pub(crate) clock: Clock,
}

/// Splits a cookie into its series and its secret. A malformed series never reaches the store.
fn split(cookie: &str) -> Option<(&str, &str)> {
    let (series, secret) = cookie.strip_prefix("p1.")?.split_once('.')?;
    let is_ours = series.len() == SERIES_LENGTH
        && series
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    is_ours.then_some((series, secret))
}

fn hash(secret: &str) -> String {
    digest(&["assize remember-me secret v1", secret])
}

impl Persistent {
    fn row_of(
        &self,
        series: &str,
        user: &str,
        state: State,
        expires: i64,
    ) -> Result<RememberedLogin, BoxError> {
        let state = serde_json::to_string(&Stored::V1(state))?;
        Ok(RememberedLogin::new(
            series.to_owned(),
            user.to_owned(),
            state,
            expires,
        ))
    }

    /// A row with a new secret, and its cookie.
    fn mint(
        &self,
        series: &str,
        user: &dyn User,
        previous: Option<(String, i64)>,
        alternatives: Vec<String>,
    ) -> Result<(RememberedLogin, String), BoxError> {
        let secret = random::<32>()?;
        let state = State {
            firewall: self.firewall.clone(),
            user: state_of(user, &self.properties)?,
            secret_hash: hash(&secret),
            is_unconfirmed: previous.is_some(),
            previous,
            alternatives,
        };
        let expires = self.clock.seconds_after(self.lifetime);
        Ok((
            self.row_of(series, &user.identifier(), state, expires)?,
            format!("p1.{series}.{secret}"),
        ))
    }

    /// Records that the new value has arrived. From then on, a late use of the previous value is
    /// theft.
    async fn confirm(&self, row: &RememberedLogin, mut state: State) -> Result<(), BoxError> {
        if std::mem::take(&mut state.is_unconfirmed) {
            let confirmed = self.row_of(&row.series, &row.identifier, state, row.expires)?;
            self.store
                .replace(&confirmed, &row.state, self.clock.seconds())
                .await?;
        }
        Ok(())
    }

    /// The row that a cookie names, its state, and the hash of the cookie's secret.
    async fn find(
        &self,
        cookie: &str,
    ) -> Result<Option<(RememberedLogin, State, String)>, BoxError> {
        let Some((series, secret)) = split(cookie) else {
            return Ok(None);
        };
        let Some(row) = self.row(series).await? else {
            return Ok(None);
        };
        let Stored::V1(state) = serde_json::from_str(&row.state)?;
        Ok((state.firewall == self.firewall).then(|| (row, state, hash(secret))))
    }

    async fn row(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        Ok(self
            .store
            .load(series)
            .await?
            .filter(|row| self.clock.seconds() < row.expires))
    }
}

#[async_trait]
impl RememberMeHandler for Persistent {
    async fn remember(&self, user: &dyn User) -> Result<String, BoxError> {
        let (row, cookie) = self.mint(&random::<16>()?, user, None, Vec::new())?;
        self.store.create(&row, self.clock.seconds()).await?;
        Ok(cookie)
    }

    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        let Some((row, state, given)) = self.find(cookie).await? else {
            return Ok(None);
        };
        let (series, now) = (&*row.series, self.clock.seconds());
        let (is_latest, is_in_grace) = (
            state.is_latest(&given),
            state.was_rotated_within(GRACE_SECONDS, now),
        );
        let is_excused = state.is_previous(&given) && (is_in_grace || state.is_unconfirmed);
        if !is_latest && !is_excused {
            tracing::warn!(target: "assize", user = %Quoted(&row.identifier), "a remember-me cookie was copied, and is revoked");
            return self.store.delete(series).await.map(|()| None);
        }
        let user = match users.refresh(&row.identifier).await? {
            Some(user) if is_same(&state_of(&*user, &self.properties)?, &state.user) => user,
            _ => return self.store.delete(series).await.map(|()| None),
        };

        let recognized = Recognized::new(Arc::clone(&user)).handle(series);
        let mut alternatives = Vec::new();
        if is_latest {
            // A second rotation within the grace period would invalidate requests that carry the
            // first value.
            if is_in_grace {
                return self.confirm(&row, state).await.map(|()| Some(recognized));
            }
        } else if !state.is_unconfirmed || state.was_rotated_within(DELIVERY_SECONDS, now) {
            return Ok(Some(recognized));
        } else {
            alternatives.push(state.secret_hash);
            alternatives.extend(state.alternatives);
            alternatives.truncate(MOST_ALTERNATIVES);
        }
        let (rotated, cookie) = self.mint(series, &*user, Some((given, now)), alternatives)?;
        if self.store.replace(&rotated, &row.state, now).await? {
            return Ok(Some(recognized.renewed_cookie(cookie)));
        }
        // A parallel request rotated it and sends the new cookie, or it was revoked.
        Ok(self.is_current(series).await?.then_some(recognized))
    }

    async fn is_current(&self, series: &str) -> Result<bool, BoxError> {
        Ok(self.row(series).await?.is_some())
    }
}

#[async_trait]
impl Scheme for Persistent {
    fn series<'c>(&self, cookie: &'c str) -> Option<&'c str> {
        Some(split(cookie)?.0)
    }

    fn rows(&self) -> Option<&dyn RememberMeStore> {
        Some(&*self.store)
    }

    async fn holder(&self, cookie: &str) -> Result<Option<String>, BoxError> {
        let latest = self
            .find(cookie)
            .await?
            .filter(|(_, state, given)| state.is_latest(given));
        Ok(latest.map(|(row, ..)| row.identifier))
    }

    async fn is_current_with(&self, series: &str, cookies: &[String]) -> Result<bool, BoxError> {
        let Some(cookie) = cookies
            .iter()
            .find(|cookie| self.series(cookie) == Some(series))
        else {
            return self.is_current(series).await;
        };
        let Some((row, state, given)) = self.find(cookie).await? else {
            return Ok(false);
        };
        if state.is_latest(&given)
            && let Err(error) = self.confirm(&row, state).await
        {
            tracing::warn!(target: "assize", error = error.to_string(), "a remember-me cookie's arrival was not recorded");
        }
        Ok(true)
    }
}
