//! How often a user may guess, and that each code works once.

use std::time::Duration;

use crate::authentication::signing::digest;
use crate::authentication::{Counter, CounterStore, Hits, LoginFailure};
use crate::identity::User;

/// How long a used code is known as used, in seconds, beyond its own life. It also covers servers
/// whose clocks differ.
const USED_FOR: i64 = 900;

/// The layer's counters, at the time of one request.
#[derive(Clone, Copy)]
pub(crate) struct Counters<'a> {
    pub(crate) store: &'a dyn CounterStore,
    pub(crate) now: i64,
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

    /// Whether this is the first use. The store counts atomically, so of parallel requests only one
    /// is the first.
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

fn guesses(user: &dyn User) -> String {
    digest(&["assize code guesses v1", &user.identifier()])
}

impl Limits {
    pub(super) async fn count_guess(
        self,
        user: &dyn User,
        counters: Counters<'_>,
    ) -> Result<(), LoginFailure> {
        let hits = counters
            .hit(&guesses(user), self.max_attempts, self.interval)
            .await?;
        if hits.count > self.max_attempts.into() {
            let wait = hits.ends.saturating_sub(counters.now).max(1).unsigned_abs();
            return Err(LoginFailure::Throttled(Duration::from_secs(wait)));
        }
        Ok(())
    }

    /// Takes back only this guess, or each of the user's logins would give a stranger new ones.
    pub(super) async fn refund_guess(user: &dyn User, counters: Counters<'_>) {
        if let Err(error) = counters.store.refund(&guesses(user)).await {
            tracing::warn!(target: "assize", error = error.to_string(), "a right code was counted as a guess");
        }
    }
}
