//! A change of user: a login, a logout or a switch. Each gives the session a new id, at once.

use serde::Deserialize;
use serde_json::json;
use tower_sessions::session::Id;
use tower_sessions::session_store::Result;

use super::fixation::SessionFixation;
use super::patch::Patch;
use super::records::{
    CSRF_KEY, Data, Keys, PendingLogin, StoredLogin, StoredSwitch, csrf_secret, has_identity,
    logins,
};
use super::replacement::Successor;
use super::seen::Seen;
use super::stored::{Replaced, StoredSession};
use super::tracker::{ATTEMPTS, Tracker, too_contended};

/// Two parallel logins share one stored login. It keeps the first one's time, unless the second was
/// proven at least this many seconds later.
const DOUBLE_CLICK: i64 = 10;

pub(crate) enum Change {
    LogIn(StoredLogin),
    /// The session's login goes on with new proofs. It is not stored if the session has ended.
    Continue(StoredLogin),
    Pending(Box<PendingLogin>),
    /// A second step that stands beside the session's login. It is not stored if the session has ended.
    PendingBeside(Box<PendingLogin>),
    LogOut,
    /// `None` ends the impersonation.
    Switch(Option<StoredSwitch>),
}

impl Change {
    pub(crate) fn ends_guest_tokens(&self, had_login: bool) -> bool {
        match self {
            // A remembered login happens unasked, perhaps while another tab shows the login form.
            Self::LogIn(login) | Self::Continue(login) => login.full,
            Self::Pending(_) | Self::PendingBeside(_) => true,
            Self::LogOut | Self::Switch(_) => had_login,
        }
    }
}

pub(super) struct Renewal {
    pub(super) change: Change,
    pub(super) keys: Keys,
    pub(super) strategy: SessionFixation,
    pub(super) csrf_secret: String,
}

impl Renewal {
    fn keeps_data(&self) -> bool {
        self.strategy != SessionFixation::Invalidate
    }

    fn apply(&self, session: &mut StoredSession, now: i64) {
        let (data, keys) = (&mut session.data, &self.keys);
        if !self.keeps_data() {
            data.clear();
        }
        for key in [&keys.switch, &keys.pending, &keys.target, &keys.attempt] {
            data.remove(key);
        }
        if !matches!(self.change, Change::Pending(_) | Change::PendingBeside(_)) {
            data.remove(&keys.reauthentication);
        }
        match &self.change {
            Change::Pending(pending) => {
                data.remove(&keys.login);
                data.insert(keys.pending.clone(), json!(pending));
                session.started = now;
            }
            Change::PendingBeside(pending) => {
                drop(data.insert(keys.pending.clone(), json!(pending)))
            }
            Change::LogIn(login) | Change::Continue(login) => {
                data.insert(keys.login.clone(), json!(login));
                session.started = now;
            }
            Change::LogOut => drop(data.remove(&keys.login)),
            Change::Switch(Some(switch)) => drop(data.insert(keys.switch.clone(), json!(switch))),
            Change::Switch(None) => {}
        }
        data.remove(CSRF_KEY);
        if has_identity(data) {
            data.insert(CSRF_KEY.to_owned(), json!(self.csrf_secret));
        }
        (session.last_active, session.replaced) = (now, None);
    }

    fn applied_to(
        &self,
        before: Option<&StoredSession>,
        unsaved: &Patch,
        now: i64,
    ) -> StoredSession {
        let mut session = before.cloned().unwrap_or_else(|| StoredSession::new(now));
        if !self.keeps_data() {
            session.fixed_expiry = None;
        }
        unsaved.apply(&mut session, now);
        self.apply(&mut session, now);
        session
    }
}

/// What a login does about the session that a parallel request of its browser has just made.
enum Parallel {
    /// That session holds this very login, as after a double click.
    Share,
    Replace,
    Leave,
}

/// The login in `data` with the time of `login`'s proof, if it is the same user's and was proven well before.
fn with_newer_proof(data: &Data, keys: &Keys, login: &StoredLogin) -> Option<StoredLogin> {
    let stored = StoredLogin::deserialize(data.get(&keys.login)?).ok()?;
    let is_stale = login.proven?.saturating_sub(stored.proven?) >= DOUBLE_CLICK;
    let has_the_same_proofs =
        stored.fingerprint == login.fingerprint && stored.factor == login.factor;
    (is_stale && has_the_same_proofs && !data.contains_key(&keys.pending)).then_some(StoredLogin {
        proven: login.proven,
        ..stored
    })
}

fn judge_parallel(
    login: &StoredLogin,
    renewal: &Renewal,
    live: &Successor,
    is_stand_in: bool,
) -> Parallel {
    let (data, keys) = (&live.session.data, &renewal.keys);
    let is_pending = matches!(renewal.change, Change::Pending(_));
    if is_stand_in && live.is_direct && !has_identity(data) {
        return Parallel::Replace;
    }
    let is_same_user = |other: &StoredLogin| {
        other.identifier == login.identifier && other.fingerprint == login.fingerprint
    };
    let waiting = data
        .get(&keys.pending)
        .and_then(|value| PendingLogin::deserialize(value).ok());
    if waiting.is_some_and(|waiting| is_same_user(&waiting.login)) && login.full {
        return if is_pending {
            Parallel::Share
        } else {
            Parallel::Replace
        };
    }
    let same_user = logins(data).find(|(key, other)| *key == keys.login && is_same_user(other));
    match same_user {
        Some((_, other))
            if !is_pending
                && !data.contains_key(&keys.switch)
                && (other.full, &other.remembered_by, &other.factor)
                    == (login.full, &login.remembered_by, &login.factor) =>
        {
            Parallel::Share
        }
        Some(_) if login.full => Parallel::Replace,
        _ => Parallel::Leave,
    }
}

impl Tracker {
    /// Returns the data that the request goes on with.
    pub(super) async fn renew(&mut self, renewal: &Renewal, mut unsaved: Patch) -> Result<Data> {
        self.load_once().await?;
        self.drop_copy().await?;
        // A request without a session has cleared nothing, whatever a parallel one has begun.
        unsaved.clears &= self.id.is_some();
        if !matches!(&renewal.change, Change::LogIn(login) if !login.full) {
            self.end_other_logins().await?;
        }
        let mut from = self.id;
        for _ in 0..ATTEMPTS {
            let outcome = match &renewal.change {
                Change::LogIn(login) => self.try_login(renewal, login, &unsaved, &mut from).await?,
                Change::Pending(it) => {
                    self.try_login(renewal, &it.login, &unsaved, &mut from)
                        .await?
                }
                Change::LogOut => self.try_logout(renewal, &unsaved).await?,
                Change::Continue(_) | Change::PendingBeside(_) | Change::Switch(_) => {
                    self.try_in_place(renewal, &unsaved).await?
                }
            };
            if let Some(data) = outcome {
                self.seen = Some(Seen::Own(data.clone()));
                return Ok(data);
            }
        }
        Err(too_contended())
    }

    /// The browser sent several cookies. Any that stayed logged in would outlast this change.
    async fn end_other_logins(&mut self) -> Result<()> {
        for id in std::mem::take(&mut self.context.other_logins) {
            // The id could also be a marker's.
            if self.storage.load(id).await?.is_some() {
                self.storage.store.delete(&id).await?;
            }
        }
        Ok(())
    }

    async fn find(&self, id: Option<Id>) -> Result<Option<StoredSession>> {
        match id {
            Some(id) => self.storage.load(id).await,
            None => Ok(None),
        }
    }

    /// Each `try_` method gives `None` if a parallel request was quicker, and the store must be read again.
    async fn try_login(
        &mut self,
        renewal: &Renewal,
        login: &StoredLogin,
        unsaved: &Patch,
        from: &mut Option<Id>,
    ) -> Result<Option<Data>> {
        let is_stand_in = from.is_none();
        let stand_in = || {
            self.context
                .stand_ins()
                .first()
                .copied()
                .filter(|_| self.ended.is_none())
        };
        let old = from.or_else(stand_in);
        let before = self.find(old).await?;
        if before.is_none() && from.take().is_some() {
            return Ok(None);
        }
        let recent = self.recent(before.as_ref());
        // Nobody asked for a remembered login, so it never takes the place of another cookie.
        let mut is_for_this_request =
            !login.full && (self.is_behind || recent.is_some() && !is_stand_in);
        if let Some((old, replaced)) = old.zip(recent)
            && let Some(live) = self.storage.follow(old, replaced.clone()).await?
        {
            match judge_parallel(login, renewal, &live, is_stand_in) {
                Parallel::Share => {
                    let keys = &renewal.keys;
                    let refresh = |session: &mut StoredSession| {
                        if let Some(newer) = with_newer_proof(&session.data, keys, login) {
                            session.data.insert(keys.login.clone(), json!(newer));
                        }
                    };
                    if with_newer_proof(&live.session.data, keys, login).is_some() {
                        self.storage
                            .edit_successor(old, replaced.clone(), |_| true, refresh)
                            .await?;
                    }
                    let mut unsaved = unsaved.clone();
                    unsaved.clears = false;
                    self.storage.forward(old, replaced, unsaved).await?;
                    self.is_behind = is_for_this_request;
                    self.move_to(Some(live.id));
                    self.load().await?;
                    return Ok(self.id.and(self.copy_of_data()));
                }
                Parallel::Replace if !is_for_this_request => {
                    *from = Some(live.id);
                    return Ok(None);
                }
                _ => is_for_this_request |= !login.full,
            }
        }
        if is_for_this_request {
            return self.save_without_renewing(unsaved.clone()).await;
        }
        self.is_behind = false;
        let is_live = !is_stand_in
            && before
                .as_ref()
                .is_some_and(|before| before.replaced.is_none());
        match old {
            Some(id) if is_live && renewal.strategy == SessionFixation::None => {
                self.keep_id(id, renewal, unsaved).await
            }
            // A stand-in holds no data of its own.
            _ => {
                self.replace(old, before.as_ref(), !is_stand_in, renewal, unsaved)
                    .await
            }
        }
    }

    async fn try_logout(&mut self, renewal: &Renewal, unsaved: &Patch) -> Result<Option<Data>> {
        let before = self.find(self.id).await?;
        let Some((old, replaced)) = self.id.zip(self.recent(before.as_ref())) else {
            let old = self.id.filter(|_| before.is_some());
            return self
                .replace(old, before.as_ref(), true, renewal, unsaved)
                .await;
        };
        // The login has moved to an id whose cookie this request must not be given.
        let now = self.storage.now();
        let log_out = |session: &mut StoredSession| renewal.apply(session, now);
        let successor = self
            .storage
            .edit_successor(old, replaced, |step| step.login_csrf.is_some(), log_out)
            .await?;
        self.logged_out_elsewhere = successor
            .and_then(|it| StoredLogin::deserialize(it.data.get(&renewal.keys.login)?).ok());
        self.is_behind = true;
        self.move_to(None);
        Ok(Some(Data::new()))
    }

    /// For a change that needs the session to be the one that the request came with.
    async fn try_in_place(&mut self, renewal: &Renewal, unsaved: &Patch) -> Result<Option<Data>> {
        let before = self.find(self.id).await?;
        let has_ended = self.id.is_some()
            && before.as_ref().is_none_or(|before| {
                before.replaced != self.replaced || self.has_another_login(before, &renewal.keys)
            });
        if has_ended || self.is_behind {
            return self.save_without_renewing(unsaved.clone()).await;
        }
        let mut unsaved = unsaved.clone();
        // Between a change of password and this renewal, another request may have emptied the session.
        if matches!(renewal.change, Change::Continue(_))
            && before
                .as_ref()
                .is_some_and(|before| self.has_lost_a_login(&before.data))
        {
            unsaved = unsaved.after_restoring(self.copy_of_data().unwrap_or_default());
        }
        match self
            .id
            .filter(|_| renewal.strategy == SessionFixation::None)
        {
            Some(id) => self.keep_id(id, renewal, &unsaved).await,
            None => {
                self.replace(self.id, before.as_ref(), true, renewal, &unsaved)
                    .await
            }
        }
    }

    /// With `SessionFixation::None`, another user's login leaves the id as it was.
    fn has_another_login(&self, stored: &StoredSession, keys: &Keys) -> bool {
        let serial = |data: &Data| {
            let login = StoredLogin::deserialize(data.get(&keys.login)?).ok();
            Some(login.and_then(|login| login.serial))
        };
        let seen = self.seen.as_ref().and_then(|seen| serial(seen.values()));
        serial(&stored.data).is_some_and(|stored| Some(stored) != seen)
    }

    /// Stores no change of user, and leaves the browser's cookie alone.
    async fn save_without_renewing(&mut self, unsaved: Patch) -> Result<Option<Data>> {
        self.is_behind = true;
        let mut session = StoredSession::new(self.storage.now());
        session.data = self.copy_of_data().unwrap_or_default();
        unsaved.apply(&mut session, self.storage.now());
        self.write(unsaved).await?;
        Ok(Some(session.data))
    }

    async fn keep_id(
        &mut self,
        id: Id,
        renewal: &Renewal,
        unsaved: &Patch,
    ) -> Result<Option<Data>> {
        let now = self.storage.now();
        let edit = |session: &mut StoredSession| {
            let is_live = session.replaced.is_none();
            *session = renewal.applied_to(Some(session), unsaved, now);
            is_live
        };
        let Some(mut session) = self.storage.update(id, edit).await? else {
            return Ok(None);
        };
        if !edit(&mut session) {
            return Ok(None);
        }
        self.move_to(Some(id));
        Ok(Some(session.data))
    }

    async fn replace(
        &mut self,
        old: Option<Id>,
        before: Option<&StoredSession>,
        takes_its_data: bool,
        renewal: &Renewal,
        unsaved: &Patch,
    ) -> Result<Option<Data>> {
        let new = renewal.applied_to(
            before.filter(|_| takes_its_data),
            unsaved,
            self.storage.now(),
        );
        let data = new.data.clone();
        let new = (!data.is_empty()).then_some(new);
        let Some(old) = old else {
            let id = match new {
                Some(new) => Some(self.storage.create(new).await?),
                None => None,
            };
            self.move_to(id);
            return Ok(Some(data));
        };
        let lives_on = |before: &&StoredSession| {
            has_identity(&before.data) && !matches!(renewal.change, Change::LogOut)
        };
        let login_csrf = before
            .filter(lives_on)
            .and_then(|before| csrf_secret(old, &before.data));
        let had_login = before.is_some_and(|before| before.data.contains_key(&renewal.keys.login));
        let replaced = Replaced {
            guest_csrf: before
                .filter(|before| !has_identity(&before.data))
                .and_then(|before| csrf_secret(old, &before.data)),
            ended_guest_tokens: renewal.change.ends_guest_tokens(had_login),
            ..self.replaced_now(renewal.keeps_data(), login_csrf)
        };
        let id = new.is_some().then(|| replaced.successor(old));
        if !self.storage.replace((old, before), &replaced, new).await? {
            return Ok(None);
        }
        self.move_to(id);
        self.ended = Some((old, replaced));
        Ok(Some(data))
    }
}
