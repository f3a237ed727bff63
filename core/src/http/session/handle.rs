//! One request's session.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use axum::http::HeaderValue;
use serde::Serialize;
use serde::de::DeserializeOwned;
use time::OffsetDateTime;
use tower_sessions::session::Id;
use tower_sessions::{Expiry, Session, SessionStore};

use super::{CSRF_KEY, GuardedStore, SessionFixation, Sessions};
use crate::authentication::{Clock, LoginFailure};
use crate::http::RequestInfo;

const COOKIE_VERSION: &str = "v1.";
/// Ends the cookie of a session that impersonates. It still says so when the session is gone.
const SWITCHED: &str = ".switched";

pub(crate) struct SessionHandle {
    pub(crate) session: Session,
    store: Arc<GuardedStore>,
    arrived_as: Option<Id>,
    pub(crate) arrived_switched: bool,
    usual_expiry: Option<Expiry>,
    /// A change of login is saved even if the handler then fails.
    must_save: AtomicBool,
    /// The old id could not be ended, so the browser keeps it and can try again.
    is_stuck: AtomicBool,
}

impl SessionHandle {
    /// Reads nothing from the store yet.
    pub(in crate::http) fn open(
        options: &Sessions,
        store: &Arc<GuardedStore>,
        clock: &Clock,
        request: &RequestInfo,
    ) -> Self {
        let cookie = request.cookie(&options.cookie.name).unwrap_or_default();
        let value = cookie.strip_suffix(SWITCHED).unwrap_or(&cookie);
        let id = value
            .strip_prefix(COOKIE_VERSION)
            .and_then(|id| id.parse().ok());
        let expiry = OffsetDateTime::from_unix_timestamp(clock.seconds_after(options.idle_timeout))
            .ok()
            .map(Expiry::AtDateTime);
        let store = id.map_or_else(|| Arc::clone(store), |id| Arc::new(store.watching(id)));
        Self {
            session: Session::new(id, Arc::clone(&store), expiry),
            store,
            arrived_as: id,
            arrived_switched: id.is_some() && cookie.ends_with(SWITCHED),
            usual_expiry: expiry,
            must_save: false.into(),
            is_stuck: false.into(),
        }
    }

    pub(crate) fn has_cookie(&self) -> bool {
        self.arrived_as.is_some()
    }

    /// A value that cannot be read counts as absent.
    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> Result<Option<T>, LoginFailure> {
        let value = self
            .session
            .get_value(key)
            .await
            .map_err(LoginFailure::failed)?;
        Ok(value.and_then(|value| serde_json::from_value(value).ok()))
    }

    /// Whether there is a value, readable or not.
    pub(crate) async fn has(&self, key: &str) -> Result<bool, LoginFailure> {
        Ok(self.get::<serde::de::IgnoredAny>(key).await?.is_some())
    }

    pub(crate) async fn set(
        &self,
        key: &str,
        value: &(impl Serialize + Sync),
    ) -> Result<(), LoginFailure> {
        self.session
            .insert(key, value)
            .await
            .map_err(LoginFailure::failed)
    }

    pub(crate) async fn remove(&self, key: &str) -> Result<(), LoginFailure> {
        // Removing nothing would still mark the session as changed.
        if self.has(key).await? {
            self.session
                .remove_value(key)
                .await
                .map_err(LoginFailure::failed)?;
        }
        Ok(())
    }

    /// At every change of user: ends the old id, unless told not to, and the CSRF tokens.
    pub(crate) async fn renew(&self, strategy: SessionFixation) -> Result<(), LoginFailure> {
        self.must_save.store(true, Relaxed);
        self.remove(CSRF_KEY).await?;
        if let Some(id) = self.session.id() {
            self.is_stuck.store(true, Relaxed);
            let keeps_id = strategy == SessionFixation::None
                && self
                    .store
                    .load(&id)
                    .await
                    .map_err(LoginFailure::failed)?
                    .is_some();
            if !keeps_id {
                self.session
                    .cycle_id()
                    .await
                    .map_err(LoginFailure::failed)?;
            }
            self.is_stuck.store(false, Relaxed);
        }
        // A logout may have ended it since it was read, and its login must not move to a new id.
        if self.store.take_had_ended() || strategy == SessionFixation::Invalidate {
            self.session.clear().await;
        }
        Ok(())
    }

    /// Whether a login, a logout or a switch of user has happened.
    pub(crate) fn was_renewed(&self) -> bool {
        self.must_save.load(Relaxed)
    }

    /// Saves what has changed, and gives the cookie if the browser needs a new one.
    pub(crate) async fn close(
        &self,
        options: &Sessions,
        request: &RequestInfo,
        has_failed: bool,
        is_switched: bool,
    ) -> Result<Option<HeaderValue>, LoginFailure> {
        if !self.session.is_modified() && !self.was_renewed()
            || self.is_stuck.load(Relaxed)
            // The application cycled the id of a session that had been ended.
            || self.store.take_had_ended()
            || has_failed && !self.must_save.load(Relaxed)
        {
            return Ok(None);
        }
        if self.session.is_empty().await {
            return self
                .arrived_as
                .map(|_| options.cookie.clear(request))
                .transpose();
        }
        self.session.save().await.map_err(LoginFailure::failed)?;
        let max_age = match self.session.expiry() {
            Some(Expiry::OnSessionEnd) | None => None,
            expiry => {
                (expiry != self.usual_expiry).then(|| self.session.expiry_age().whole_seconds())
            }
        };
        // Sending an unchanged id again could overwrite the newer one of a parallel login.
        let id = self
            .session
            .id()
            .filter(|&id| Some(id) != self.arrived_as || max_age.is_some());
        let suffix = if is_switched { SWITCHED } else { "" };
        id.map(|id| {
            options
                .cookie
                .set(request, &format!("{COOKIE_VERSION}{id}{suffix}"), max_age)
        })
        .transpose()
    }
}
