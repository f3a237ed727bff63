//! One request's session.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use axum::http::HeaderValue;
use serde::de::DeserializeOwned;
use tokio::sync::{MappedMutexGuard, MutexGuard};
use tower_sessions::session::Id;
use tower_sessions::{Expiry, Session};

use super::choice::choose;
use super::cookie::{RequestContext, SessionCookie};
use super::fixation::SessionFixation;
use super::options::BuiltSessions;
use super::patch::Patch;
use super::records::{CSRF_KEY, Data, Keys, StoredLogin, csrf_secret};
use super::renewal::{Change, Renewal};
use super::request_store::{INTACT_KEY, RequestStore, State};
use super::storage::Storage;
use super::stored::date;
use super::tracker::Tracker;
use crate::authentication::LoginFailure;
use crate::authentication::signing::random;
use crate::erased::boxed;
use crate::http::RequestInfo;

pub(crate) struct SessionHandle {
    pub(crate) session: Session,
    store: Arc<RequestStore>,
    /// Every well-formed session cookie of the request.
    cookies: Vec<SessionCookie>,
    /// The cookie whose session this request uses.
    chosen: Option<SessionCookie>,
    /// Set by a change of user, whose cookie must reach the browser even if the handler then fails.
    was_renewed: AtomicBool,
    /// Whether the user asked for that change. A remember-me login happens unasked.
    is_deliberate: AtomicBool,
    /// Set if the old id could not be ended. Nothing more is then saved under it.
    is_stuck: AtomicBool,
    resends_cookie: AtomicBool,
}

impl SessionHandle {
    /// Reads nothing from the store. With several cookies, it has no session until [`Self::choose`].
    pub(crate) fn open(
        sessions: &BuiltSessions,
        storage: &Arc<Storage>,
        request: &RequestInfo,
    ) -> Self {
        let (all, options) = (request.cookies(), &sessions.cookie);
        let cookies = all.parsed(&options.name, SessionCookie::parse);
        let may_miss_a_cookie = match cookies.len() {
            0 => {
                !options.is_sent_with(request)
                    && all.starting_with(&sessions.names.csrf_prefix).is_empty()
            }
            count => count > 1,
        };
        let context = RequestContext {
            at: sessions.storage.now(),
            cookies: all,
            names: Arc::clone(&sessions.names),
            may_miss_a_cookie,
            other_logins: Vec::new(),
        };
        let chosen = cookies.first().filter(|_| cookies.len() == 1).cloned();
        let tracker = Tracker::new(
            Arc::clone(storage),
            context,
            chosen.as_ref().map(|cookie| cookie.id),
        );
        Self::new(tracker, cookies, chosen)
    }

    fn new(tracker: Tracker, cookies: Vec<SessionCookie>, chosen: Option<SessionCookie>) -> Self {
        let expiry = date(
            tracker
                .context
                .at
                .saturating_add(tracker.storage.timeouts.idle),
        );
        let id = tracker.id;
        let store = Arc::new(RequestStore {
            state: State {
                tracker,
                renewal: None,
                has_given_a_copy: false,
            }
            .into(),
            usual_expiry: expiry.unix_timestamp(),
        });
        Self {
            session: Session::new(id, Arc::clone(&store), Some(Expiry::AtDateTime(expiry))),
            store,
            cookies,
            chosen,
            was_renewed: false.into(),
            is_deliberate: false.into(),
            is_stuck: false.into(),
            resends_cookie: false.into(),
        }
    }

    pub(crate) fn has_several_cookies(&self) -> bool {
        self.cookies.len() > 1
    }

    pub(crate) async fn choose(&self) -> Result<Self, LoginFailure> {
        let tracker = self.tracker().await;
        let choice = choose(&tracker.storage, &self.cookies)
            .await
            .map_err(LoginFailure::failed)?;
        let context = RequestContext {
            may_miss_a_cookie: choice.is_unclear,
            other_logins: choice.other_logins,
            ..tracker.context.clone()
        };
        let tracker = Tracker::new(
            Arc::clone(&tracker.storage),
            context,
            choice.cookie.as_ref().map(|cookie| cookie.id),
        );
        Ok(Self::new(tracker, self.cookies.clone(), choice.cookie))
    }

    pub(super) async fn tracker(&self) -> MappedMutexGuard<'_, Tracker> {
        MutexGuard::map(self.store.state.lock().await, |state| &mut state.tracker)
    }

    pub(crate) fn has_cookie(&self) -> bool {
        !self.cookies.is_empty()
    }

    /// The id in the request's cookie, whether or not its session still exists.
    pub(crate) fn arrived_as(&self) -> Option<Id> {
        self.chosen.as_ref().map(|cookie| cookie.id)
    }

    pub(crate) fn switches_on_arrival(&self) -> impl Iterator<Item = u32> {
        self.chosen
            .iter()
            .flat_map(|cookie| &cookie.switches)
            .copied()
    }

    pub(crate) fn arrived_switched(&self, keys: &Keys) -> bool {
        self.switches_on_arrival().any(|tag| tag == keys.switch_tag)
    }

    /// Sends the cookie again. A cookie of version 1 lacks the tag that marks impersonation.
    pub(crate) fn resend_cookie(&self) {
        self.resends_cookie.store(true, Relaxed);
    }

    /// Whether the request's cookie names a session that has just got a new id, or been ended.
    pub(crate) async fn has_just_moved(&self) -> Result<bool, LoginFailure> {
        let mut tracker = self.tracker().await;
        tracker.load_once().await.map_err(LoginFailure::failed)?;
        let replaced = tracker.replaced.as_ref();
        Ok(replaced.is_some_and(|it| it.is_recent(tracker.context.at)))
    }

    /// Prefetches the record that starting a session will read.
    pub(crate) async fn expect_to_start(&self) {
        let tracker = self.tracker().await;
        if tracker.id.is_none() && tracker.storage.reads_ahead() {
            tracker
                .context
                .stand_ins()
                .first()
                .inspect(|&&id| tracker.storage.expect(id));
        }
    }

    /// The seconds since the request arrived.
    pub(crate) async fn age(&self) -> i64 {
        let tracker = self.tracker().await;
        tracker.storage.now().saturating_sub(tracker.context.at)
    }

    /// The id that the session has now.
    pub(crate) async fn id(&self) -> Option<Id> {
        self.tracker().await.id
    }

    /// Whether the request's cookie names no session.
    pub(crate) async fn has_expired(&self) -> Result<bool, LoginFailure> {
        self.has(CSRF_KEY).await?;
        Ok(self.chosen.is_some() && self.tracker().await.id.is_none())
    }

    /// Whether anything has been read from a stored session.
    pub(crate) async fn was_read(&self) -> bool {
        self.tracker().await.seen.is_some()
    }

    /// A value that cannot be read counts as absent.
    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> Result<Option<T>, LoginFailure> {
        // Most requests only read the login, which needs no copy of the record for the application.
        if self.session.id().is_some() && !self.session.is_modified() {
            let mut tracker = self.tracker().await;
            tracker.load_once().await.map_err(LoginFailure::failed)?;
            if let (Some(seen), Some(_), None) = (&tracker.seen, tracker.id, &tracker.suspended) {
                return Ok(seen
                    .values()
                    .get(key)
                    .and_then(|value| T::deserialize(value).ok()));
            }
        }
        let value = boxed(self.session.get_value(key))
            .await
            .map_err(LoginFailure::failed)?;
        Ok(value.and_then(|value| serde_json::from_value(value).ok()))
    }

    /// Whether there is a value, readable or not.
    pub(crate) async fn has(&self, key: &str) -> Result<bool, LoginFailure> {
        Ok(self.get::<serde::de::IgnoredAny>(key).await?.is_some())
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

    /// `None` for most guests, whose secret is in a cookie.
    pub(crate) async fn csrf_secret(&self) -> Result<Option<String>, LoginFailure> {
        if let Some(secret) = self.get(CSRF_KEY).await? {
            return Ok(Some(secret));
        }
        let tracker = self.tracker().await;
        let stored = tracker
            .id
            .zip(tracker.seen.as_ref())
            .filter(|_| tracker.suspended.is_none());
        Ok(stored.and_then(|(id, seen)| csrf_secret(id, seen.values())))
    }

    /// The secret of the login whose id has just been replaced, for a form that is posted twice.
    pub(crate) async fn previous_csrf_secret(&self) -> Option<String> {
        let tracker = self.tracker().await;
        let replaced = tracker.replaced.as_ref()?;
        replaced
            .login_csrf
            .clone()
            .or_else(|| replaced.guest_csrf.clone())
            .filter(|_| replaced.is_recent(tracker.context.at))
    }

    /// Stores a change of user, and ends the old id unless `strategy` says not to.
    pub(crate) async fn renew(
        &self,
        change: Change,
        keys: &Keys,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        if !matches!(&change, Change::LogIn(login) if !login.full) {
            self.note_deliberate_change();
        }
        let renewal = Renewal {
            change,
            keys: keys.clone(),
            strategy,
            csrf_secret: random::<32>()?,
        };
        self.was_renewed.store(true, Relaxed);
        self.is_stuck.store(true, Relaxed);
        let outcome = self.run(renewal).await;
        self.store.state.lock().await.renewal = None;
        self.is_stuck.store(outcome.is_err(), Relaxed);
        outcome.map_err(LoginFailure::failed)
    }

    async fn run(&self, renewal: Renewal) -> Result<(), tower_sessions::session::Error> {
        if self.tracker().await.suspended.is_some() {
            // Completes the application's own `delete` or `cycle_id`.
            if self.session.id().is_some() {
                self.session.clear().await;
            } else {
                self.session.save().await?;
            }
        }
        self.store.state.lock().await.renewal = Some(renewal);
        self.session.cycle_id().await?;
        self.session.save().await
    }

    /// Whether another request has given the session a new id. This request then stores no change
    /// of user.
    pub(crate) async fn is_behind(&self) -> bool {
        self.tracker().await.is_behind
    }

    pub(crate) async fn take_login_logged_out_elsewhere(&self) -> Option<StoredLogin> {
        self.tracker().await.logged_out_elsewhere.take()
    }

    /// Whether a login, a logout or a switch of user has happened.
    pub(crate) fn was_renewed(&self) -> bool {
        self.was_renewed.load(Relaxed)
    }

    pub(crate) fn note_deliberate_change(&self) {
        self.is_deliberate.store(true, Relaxed);
    }

    pub(crate) fn was_changed_deliberately(&self) -> bool {
        self.is_deliberate.load(Relaxed)
    }

    /// Whether [`Self::close`] could have anything to do.
    pub(crate) fn may_need_closing(&self) -> bool {
        self.has_cookie() || self.session.is_modified()
    }

    /// Whether [`Self::close`] may have anything to store, or a cookie to set.
    pub(crate) fn has_changes(&self) -> bool {
        let is_deleted = self
            .store
            .state
            .try_lock()
            .map_or(true, |state| state.tracker.suspended.is_some());
        is_deleted || self.session.is_modified() || self.resends_cookie.load(Relaxed)
    }

    /// Records activity for a request that came with a cookie and never read its session.
    pub(crate) async fn note_activity(&self) {
        let tracker = self.tracker().await;
        if let (Some(id), None) = (tracker.id, &tracker.seen) {
            tracker.storage.note_activity_unread(id).await;
        }
    }

    /// Whether a cookie from this request could replace a newer one.
    pub(crate) async fn is_overtaken(&self) -> Result<bool, LoginFailure> {
        self.tracker()
            .await
            .is_overtaken()
            .await
            .map_err(LoginFailure::failed)
    }

    /// Saves what has changed. `false` means that no new session cookie may be sent, even if the id
    /// has changed.
    pub(crate) async fn close(&self, has_failed: bool) -> Result<bool, LoginFailure> {
        let is_kept = self.session.is_modified()
            && !self.is_stuck.load(Relaxed)
            && (!has_failed || self.was_renewed());
        if is_kept && self.session.is_empty().await {
            // After `flush`, which must also reach a session whose id was replaced meanwhile.
            let everything = Patch::replacing_all_with(Data::new());
            self.tracker()
                .await
                .write(everything)
                .await
                .map_err(LoginFailure::failed)?;
        } else if is_kept {
            self.session.save().await.map_err(LoginFailure::failed)?;
        } else if has_failed && self.is_in_the_middle_of_cycle_id().await? {
            // The old id has ended already, so the login moves on without the handler's writes.
            self.tracker()
                .await
                .write(Patch::default())
                .await
                .map_err(LoginFailure::failed)?;
            return Ok(true);
        }
        self.tracker()
            .await
            .drop_copy()
            .await
            .map_err(LoginFailure::failed)?;
        Ok(is_kept || self.resends_cookie.load(Relaxed))
    }

    async fn is_in_the_middle_of_cycle_id(&self) -> Result<bool, LoginFailure> {
        let is_suspended = self.tracker().await.suspended.is_some() && !self.is_stuck.load(Relaxed);
        Ok(is_suspended && self.session.id().is_none() && self.has(INTACT_KEY).await?)
    }

    /// The cookie, if the browser needs a new one.
    pub(crate) async fn new_cookie(
        &self,
        sessions: &BuiltSessions,
        request: &RequestInfo,
        switches: BTreeSet<u32>,
    ) -> Result<Option<HeaderValue>, LoginFailure> {
        let Some(id) = self.tracker().await.id else {
            return self
                .chosen
                .as_ref()
                .map(|_| sessions.cookie.clear(request))
                .transpose();
        };
        let max_age = match self.session.expiry() {
            Some(Expiry::OnSessionEnd) | None => None,
            Some(Expiry::AtDateTime(date)) if date.unix_timestamp() == self.store.usual_expiry => {
                None
            }
            Some(_) => Some(self.session.expiry_age().whole_seconds()),
        };
        let cookie = SessionCookie { id, switches };
        // Sending an unchanged id again could overwrite the newer one of a parallel login.
        let is_news = self.chosen.as_ref() != Some(&cookie)
            && (self.was_renewed()
                || self.arrived_as() != Some(id)
                || self.resends_cookie.load(Relaxed));
        (is_news || max_age.is_some())
            .then(|| sessions.cookie.set(request, &cookie.to_string(), max_age))
            .transpose()
    }
}
