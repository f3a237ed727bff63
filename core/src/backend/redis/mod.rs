//! Sessions, remember-me logins and counters in Redis.

mod counters;
mod remember_me;
mod sessions;

use std::fmt;
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{Client, Cmd, FromRedisValue};

use super::deadline::{DEFAULT_TIMEOUT, within};
use crate::BoxError;
use crate::authentication::Clock;

/// A store that several processes can share. It reconnects by itself. Redis Cluster is not supported.
///
/// Run Redis with `maxmemory-policy noeviction`: an evicted counter would forget its attempts.
#[derive(Clone)]
#[must_use]
pub struct RedisStore {
    connection: ConnectionManager,
    prefix: String,
    timeout: Duration,
    clock: Clock,
}

impl RedisStore {
    /// Connects to a URL such as `redis://127.0.0.1:6379`.
    pub async fn connect(url: &str) -> Result<Self, BoxError> {
        // Retries would keep a request waiting; `timeout` alone limits a command.
        let config = ConnectionManagerConfig::new()
            .set_number_of_retries(0)
            .set_response_timeout(None)
            .set_connection_timeout(Some(DEFAULT_TIMEOUT));
        let connection = within(
            DEFAULT_TIMEOUT,
            "Redis",
            ConnectionManager::new_with_config(Client::open(url)?, config),
        )
        .await?;
        Ok(Self {
            connection,
            prefix: "assize".to_owned(),
            timeout: DEFAULT_TIMEOUT,
            clock: Clock::default(),
        })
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

    async fn run<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, BoxError> {
        let mut connection = self.connection.clone();
        let attempts = async {
            match command.query_async(&mut connection).await {
                // The first command after a restart is what finds the connection dead.
                Err(error) if error.is_unrecoverable_error() || error.is_io_error() => {
                    command.query_async(&mut connection).await
                }
                result => result,
            }
        };
        within(self.timeout, "Redis", attempts).await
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
