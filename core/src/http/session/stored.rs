//! A session as it is stored: its data, its times, and whether its id has been replaced.

use serde::{Deserialize, Serialize};
use serde_json::json;
use time::OffsetDateTime;
use tower_sessions::session::{Id, Record};

use super::records::{Data, LOGIN_PREFIX, MARKER_KEY, REPLACED_KEY, TIMES_KEY, derived_id, logins};

use crate::authentication::signing::digest;

/// For this long after an id was replaced, the new cookie may still be on its way to the browser.
const GRACE_SECONDS: i64 = 60;
const END_OF_YEAR_9999: i64 = 253_402_300_799;

/// In seconds.
#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    pub(super) idle: i64,
    pub(super) absolute: Option<i64>,
}

#[derive(Clone)]
pub(super) struct StoredSession {
    pub(super) data: Data,
    pub(super) started: i64,
    pub(super) last_active: i64,
    /// The expiry that the application set. Without one, it follows the last activity.
    pub(super) fixed_expiry: Option<i64>,
    /// Set if this id has been replaced. The record is then a guest's session that points to the
    /// new id.
    pub(super) replaced: Option<Replaced>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Replaced {
    pub(super) at: i64,
    /// The new id is derived from this and the old id, so reading the store reveals no cookie.
    pub(super) salt: String,
    /// Whether the application's data moved to the new id.
    pub(super) kept_data: bool,
    /// The CSRF secret of a login that lives on under the new id.
    pub(super) login_csrf: Option<String>,
    /// The CSRF secret that version 1 stored in a guest's session.
    pub(super) guest_csrf: Option<String>,
    /// Digests of the other cookies of the browser that asked for the change.
    pub(super) browser: Vec<String>,
    /// Whether the browser's CSRF cookie changed too. A request with the old one is then known to
    /// be late.
    pub(super) ended_guest_tokens: bool,
}

impl Replaced {
    pub(super) fn successor(&self, old: Id) -> Id {
        derived_id(&["assize successor v1", &self.salt, &old.to_string()])
    }

    fn mark(&self, stand_in: &Id) -> String {
        digest(&["assize browser mark v1", &self.salt, &stand_in.to_string()])
    }

    pub(super) fn by(mut self, stand_ins: &[Id]) -> Self {
        self.browser = stand_ins.iter().map(|id| self.mark(id)).collect();
        self
    }

    /// Whether the browser with these cookies asked for the change. Knowing the old id is not
    /// enough.
    pub(super) fn was_by(&self, stand_ins: &[Id]) -> bool {
        stand_ins
            .iter()
            .any(|id| self.browser.contains(&self.mark(id)))
    }

    /// Whether a request that arrived at this time may have been sent before the browser got the
    /// new id.
    pub(super) fn is_recent(&self, arrived_at: i64) -> bool {
        arrived_at.saturating_sub(self.at) < GRACE_SECONDS
    }
}

/// `(started, activity, has_fixed_expiry)`. With a fixed expiry, `activity` is the time of the last
/// activity. Otherwise it is the seconds from the last activity to the expiry, so that a request
/// changes only the expiry. It is a tuple because every request parses it.
type Times = (i64, i64, bool);

pub(super) fn date(seconds: i64) -> OffsetDateTime {
    OffsetDateTime::from_unix_timestamp(seconds.min(END_OF_YEAR_9999))
        .unwrap_or(OffsetDateTime::UNIX_EPOCH)
}

impl StoredSession {
    pub(super) fn new(now: i64) -> Self {
        Self {
            data: Data::new(),
            started: now,
            last_active: now,
            fixed_expiry: None,
            replaced: None,
        }
    }

    /// The times of a record, without its data. `None` if it has expired, which not every store
    /// checks, or is no session.
    fn without_data(record: &Record, timeouts: Timeouts, now: i64) -> Option<Self> {
        let (data, expires) = (&record.data, record.expiry_date.unix_timestamp());
        if expires <= now || data.contains_key(MARKER_KEY) {
            return None;
        }
        let (started, last_active, fixed_expiry) = match data.get(TIMES_KEY) {
            Some(times) => match Times::deserialize(times).ok()? {
                (started, at, true) => (started, at, Some(expires)),
                (started, idle, false) => (started, expires.saturating_sub(idle), None),
            },
            // A record of version 1, which noted activity in each login.
            None => {
                let seen = logins(data).map(|(_, login)| login.seen).max();
                let written = expires.saturating_sub(timeouts.idle);
                let last_active = seen.unwrap_or(written).min(now);
                (last_active, last_active, (written > now).then_some(expires))
            }
        };
        let is_idle = now.saturating_sub(last_active) >= timeouts.idle;
        let age = now.saturating_sub(started);
        if is_idle && fixed_expiry.is_none() || timeouts.absolute.is_some_and(|most| age >= most) {
            return None;
        }
        Some(Self {
            started,
            last_active,
            fixed_expiry,
            ..Self::new(now)
        })
    }

    /// The last activity, if [`Self::read`] would remove nothing from the record's data but its
    /// times.
    pub(super) fn last_active_if_usual(
        record: &Record,
        timeouts: Timeouts,
        now: i64,
    ) -> Option<i64> {
        let last_active = Self::without_data(record, timeouts, now)?.last_active;
        (now.saturating_sub(last_active) < timeouts.idle && !record.data.contains_key(REPLACED_KEY))
            .then_some(last_active)
    }

    pub(super) fn read(record: Record, timeouts: Timeouts, now: i64) -> Option<Self> {
        let (times, mut data) = (Self::without_data(&record, timeouts, now)?, record.data);
        data.remove(TIMES_KEY);
        if now.saturating_sub(times.last_active) >= timeouts.idle {
            data.retain(|key, _| !key.starts_with(LOGIN_PREFIX));
        }
        let replaced = data.remove(REPLACED_KEY).map(Replaced::deserialize);
        Some(Self {
            replaced: replaced.transpose().ok()?,
            data,
            ..times
        })
    }

    pub(super) fn into_record(self, id: Id, timeouts: Timeouts) -> Record {
        let when_idle = self.last_active.saturating_add(timeouts.idle);
        let expiry_date = date(self.fixed_expiry.unwrap_or(when_idle));
        let times: Times = match self.fixed_expiry {
            Some(_) => (self.started, self.last_active, true),
            None => (
                self.started,
                expiry_date.unix_timestamp() - self.last_active,
                false,
            ),
        };
        let mut data = self.data;
        data.insert(TIMES_KEY.to_owned(), json!(times));
        if let Some(replaced) = self.replaced {
            data.insert(REPLACED_KEY.to_owned(), json!(replaced));
        }
        Record {
            id,
            data,
            expiry_date,
        }
    }
}
