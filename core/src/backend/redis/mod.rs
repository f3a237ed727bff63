//! Sessions, remember-me logins and counters in Redis.

mod counters;
mod remember_me;
mod sessions;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, Cmd, FromRedisValue};

use super::deadline::{DEFAULT_TIMEOUT, within};
use crate::BoxError;
use crate::authentication::Clock;

/// A store that several processes can share. It reconnects by itself. Redis Cluster is not supported.
///
/// Run Redis with `maxmemory-policy noeviction`: an evicted counter would forget its attempts.
#[derive(Clone)]
#[must_use]
pub struct RedisStore {
    client: Client,
    /// Not redis's `ConnectionManager`, which never tries again after some failures to reconnect.
    kept: Arc<Mutex<Option<MultiplexedConnection>>>,
    prefix: String,
    timeout: Duration,
    clock: Clock,
}

impl RedisStore {
    /// Connects to a URL such as `redis://127.0.0.1:6379`.
    pub async fn connect(url: &str) -> Result<Self, BoxError> {
        let store = Self {
            client: Client::open(url)?,
            kept: Arc::default(),
            prefix: "assize".to_owned(),
            timeout: DEFAULT_TIMEOUT,
            clock: Clock::default(),
        };
        store.run::<()>(&redis::cmd("PING")).await?;
        Ok(store)
    }

    /// What every key starts with. `assize` by default. Two applications must not share one.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self {
            prefix: prefix.into(),
            ..self
        }
    }

    /// How long a command may take. 3 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    fn key(&self, kind: &str, name: &str) -> String {
        format!("{}:v1:{kind}:{name}", self.prefix)
    }

    fn kept(&self) -> MutexGuard<'_, Option<MultiplexedConnection>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn run<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, BoxError> {
        let kept = self.kept().clone();
        let attempts = async {
            if let Some(mut connection) = kept {
                match command.query_async(&mut connection).await {
                    // The first command after a restart is what finds the connection dead.
                    Err(error) if error.is_unrecoverable_error() || error.is_io_error() => {}
                    result => return result,
                }
            }
            let config = AsyncConnectionConfig::new()
                .set_response_timeout(None)
                .set_connection_timeout(None);
            let mut connection = self
                .client
                .get_multiplexed_async_connection_with_config(&config)
                .await?;
            *self.kept() = Some(connection.clone());
            command.query_async(&mut connection).await
        };
        // After a time-out or a fail-over, the connection may lead nowhere.
        within(self.timeout, "Redis", attempts)
            .await
            .inspect_err(|_| *self.kept() = None)
    }
}

/// A Lua script, which Redis runs atomically. Its arguments follow.
fn script(source: &str, keys: &[&str]) -> Cmd {
    let mut command = redis::cmd("EVAL");
    command.arg(source).arg(keys.len()).arg(keys);
    command
}

/// Relative, so that the server's clock need not agree with ours.
fn time_to_live(expires: i64, now: i64) -> i64 {
    expires.saturating_sub(now).max(1)
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore")
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}
