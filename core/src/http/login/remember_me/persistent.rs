//! The cookie `p1.{series}.{secret}`. The series finds a row, which holds a hash of the secret.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::signing::{digest, is_same, random};
use crate::authentication::{AnyProvider, Clock, RememberMeStore, RememberedLogin, UserProvider};
use crate::http::login::signed_login::{Properties, state_of};
use crate::identity::User;
use crate::name::Quoted;

/// For this long after a rotation, the requests that were already under way still succeed.
const GRACE_SECONDS: i64 = 60;
const SERIES_LENGTH: usize = 22;

#[derive(Serialize, Deserialize)]
#[serde(tag = "version")]
enum Stored {
    #[serde(rename = "1")]
    V1(State),
}

#[derive(Serialize, Deserialize)]
struct State {
    firewall: String,
    user: String,
    secret_hash: String,
    /// The hash that was replaced, and when.
    previous: Option<(String, i64)>,
}

pub(super) struct Persistent {
    pub(super) store: Arc<dyn RememberMeStore>,
    pub(super) firewall: String,
    pub(super) lifetime: Duration,
    pub(super) properties: Properties,
    pub(super) clock: Clock,
}

/// A store sees only series of the shape that we make.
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
    /// A row with a new secret, and its cookie.
    fn mint(
        &self,
        series: &str,
        user: &dyn User,
        previous: Option<(String, i64)>,
    ) -> Result<(RememberedLogin, String), BoxError> {
        let secret = random::<32>()?;
        let state = State {
            firewall: self.firewall.clone(),
            user: state_of(user, &self.properties)?,
            secret_hash: hash(&secret),
            previous,
        };
        let state = serde_json::to_string(&Stored::V1(state))?;
        let row = RememberedLogin::new(
            series.to_owned(),
            user.identifier(),
            state,
            self.clock.seconds_after(self.lifetime),
        );
        Ok((row, format!("p1.{series}.{secret}")))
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
        let (row, cookie) = self.mint(&random::<16>()?, user, None)?;
        self.store.create(&row, self.clock.seconds()).await?;
        Ok(cookie)
    }

    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        let Some((series, secret)) = split(cookie) else {
            return Ok(None);
        };
        let Some(row) = self.row(series).await? else {
            return Ok(None);
        };
        let Stored::V1(state) = serde_json::from_str(&row.state)?;
        if state.firewall != self.firewall {
            return Ok(None);
        }
        let (given, now) = (hash(secret), self.clock.seconds());
        let recent = state
            .previous
            .as_ref()
            .filter(|(_, replaced_at)| now.saturating_sub(*replaced_at) < GRACE_SECONDS);
        if !is_same(&given, &state.secret_hash)
            && !recent.is_some_and(|(previous, _)| is_same(&given, previous))
        {
            tracing::warn!(target: "assize", user = %Quoted(&row.identifier), "a remember-me cookie was copied, and is revoked");
            return self.store.delete(series).await.map(|()| None);
        }
        let user = match users.refresh(&row.identifier).await? {
            Some(user) if is_same(&state_of(&*user, &self.properties)?, &state.user) => user,
            _ => return self.store.delete(series).await.map(|()| None),
        };

        let recognized = Recognized::new(Arc::clone(&user)).handle(series);
        // A second rotation within the grace would leave the first cookie two behind.
        if recent.is_some() {
            return Ok(Some(recognized));
        }
        let (rotated, cookie) = self.mint(series, &*user, Some((given, now)))?;
        if self.store.replace(&rotated, &row.state, now).await? {
            return Ok(Some(recognized.renewed_cookie(cookie)));
        }
        // A parallel request rotated it and sends the new cookie, or it was revoked.
        Ok(self.is_current(series).await?.then_some(recognized))
    }

    async fn forget(&self, cookie: &str) -> Result<(), BoxError> {
        match split(cookie) {
            Some((series, _)) => self.store.delete(series).await,
            None => Ok(()),
        }
    }

    async fn is_current(&self, series: &str) -> Result<bool, BoxError> {
        Ok(self.row(series).await?.is_some())
    }
}
