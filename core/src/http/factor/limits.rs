//! Limits on guessing and sending codes, and the check that each code works only once.

use std::time::Duration;

use crate::authentication::signing::digest;
use crate::authentication::{Counter, CounterStore, Hits, LoginFailure};
use crate::identity::User;

/// For how many seconds a used code is remembered beyond its own lifetime. This also covers servers
/// whose clocks differ.
const USED_FOR: i64 = 900;

/// A second request within this many seconds is taken for a double click, and sends nothing.
const DOUBLE_CLICK: i64 = 10;
/// For each window: its length in intervals, and its limit as a multiple of `max_attempts`. By
/// default a year then allows 2,650 guesses, each of which has three chances in a million.
const WINDOWS: [(i64, u32); 3] = [(1, 1), (96, 3), (672, 10)];

/// The layer's counters, at the time of one request.
#[derive(Clone, Copy)]
pub(crate) struct Counters<'a> {
    pub(crate) store: &'a dyn CounterStore,
    pub(crate) now: i64,
    /// Tells apart users with the same identifier on unrelated firewalls.
    pub(crate) context: &'a str,
}

impl Counters<'_> {
    pub(super) async fn hit(
        self,
        key: &str,
        limit: u32,
        seconds: i64,
    ) -> Result<Hits, LoginFailure> {
        let counter = Counter::new(key, limit, self.now, self.now.saturating_add(seconds));
        self.store.hit(&counter).await.map_err(LoginFailure::failed)
    }

    /// Marks `fields` as used, and returns whether this is their first use. The store counts
    /// atomically, so only one of several parallel requests is the first.
    pub(super) async fn use_up(self, fields: &[&str], lifetime: i64) -> Result<bool, LoginFailure> {
        Ok(self
            .hit(&digest(fields), 1, USED_FOR + lifetime)
            .await?
            .count
            == 1)
    }

    pub(super) async fn use_up_code(
        self,
        user: &dyn User,
        code: &str,
        lifetime: i64,
    ) -> Result<bool, LoginFailure> {
        let fields = [
            "assize used code v1",
            &user.identifier(),
            &tidied_code(code),
        ];
        self.use_up(&fields, lifetime).await
    }
}

pub(super) fn tidied_code(code: &str) -> String {
    let kept = code
        .chars()
        .filter(|&sign| !sign.is_whitespace() && sign != '-');
    kept.map(|sign| sign.to_ascii_lowercase()).collect()
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) max_attempts: u32,
    /// In seconds.
    pub(super) interval: i64,
}

/// The actions that are limited for each user.
#[derive(Clone, Copy)]
pub(super) enum Spending {
    Guesses,
    Messages,
    Confirmations,
}

/// A limit that has been reached.
pub(super) struct Exhausted {
    wait: i64,
    /// Whether the limit is of one of the longer windows, which exist only because short codes can
    /// be guessed.
    pub(super) is_long: bool,
}

impl From<Exhausted> for LoginFailure {
    fn from(exhausted: Exhausted) -> Self {
        Self::Throttled(Duration::from_secs(exhausted.wait.max(1).unsigned_abs()))
    }
}

/// One user's counters.
pub(super) struct Budget<'a> {
    pub(super) limits: Limits,
    pub(super) counters: Counters<'a>,
    pub(super) owner: String,
}

impl Budget<'_> {
    fn key(&self, spending: Spending, intervals: i64) -> String {
        let purpose = match spending {
            Spending::Guesses => "assize code guesses v2",
            Spending::Messages => "assize codes sent v1",
            Spending::Confirmations => "assize confirmations v1",
        };
        digest(&[purpose, &self.owner, &intervals.to_string()])
    }

    /// Counts before comparing, so that parallel requests cannot all slip under the limit. A
    /// refused attempt is not counted in any longer window.
    pub(super) async fn spend(
        &self,
        spending: Spending,
    ) -> Result<Result<(), Exhausted>, LoginFailure> {
        for (intervals, multiple) in WINDOWS {
            let limit = self.limits.max_attempts.saturating_mul(multiple);
            let seconds = self.limits.interval.saturating_mul(intervals);
            let hits = self
                .counters
                .hit(&self.key(spending, intervals), limit, seconds)
                .await?;
            if hits.count > limit.into() {
                self.take_back(&self.key(spending, intervals)).await;
                return Ok(Err(Exhausted {
                    wait: hits.ends.saturating_sub(self.counters.now),
                    is_long: intervals > 1,
                }));
            }
        }
        Ok(Ok(()))
    }

    /// Takes back one attempt. A full reset would give an attacker new guesses at each of the
    /// user's logins.
    pub(super) async fn refund(&self, spending: Spending) {
        for (intervals, _) in WINDOWS {
            self.take_back(&self.key(spending, intervals)).await;
        }
    }

    async fn take_back(&self, key: &str) {
        if let Err(error) = self.counters.store.refund(key).await {
            tracing::warn!(target: "assize", error = error.to_string(), "a second factor's counter was not taken back");
        }
    }

    fn just_sent(&self, factor: &str) -> String {
        digest(&["assize code just sent v1", &self.owner, factor])
    }

    /// Whether to send a code now. It is an error if too many were sent, or if the user has no
    /// guesses left.
    pub(super) async fn may_send(&self, factor: &str) -> Result<bool, LoginFailure> {
        if self
            .counters
            .hit(&self.just_sent(factor), u32::MAX, DOUBLE_CLICK)
            .await?
            .count
            > 1
        {
            return Ok(false);
        }
        self.spend(Spending::Guesses).await??;
        self.refund(Spending::Guesses).await;
        self.spend(Spending::Messages).await??;
        Ok(true)
    }

    /// Stops counting a code that was used, or that could not be sent.
    pub(super) async fn forget_message(&self, factor: &str) {
        self.refund(Spending::Messages).await;
        if let Err(error) = self.counters.store.reset(&self.just_sent(factor)).await {
            tracing::warn!(target: "assize", error = error.to_string(), "a second factor's counter was not reset");
        }
    }
}
