//! Keeps sessions, remember-me logins and counters in Redis, where several servers can share them.
//!
//! Needs feature `redis`.
//!
//! ```no_run
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::backend::redis::RedisStore;
//! use assize::http::{SecurityLayer, Sessions};
//!
//! # let authorizer = assize::Authorizer::manual().build()?;
//! let store = RedisStore::connect("redis://127.0.0.1:6379").await?.prefix("shop");
//! let layer = SecurityLayer::builder(authorizer)
//!     .sessions(Sessions::new().store(store.clone()))
//!     .counter_store(store)
//!     .build()?;
//! # Ok(()) }
//! ```

mod connect;
mod counters;
mod remember_me;
mod sessions;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, Cmd, FromRedisValue, RedisError};

pub use self::connect::RedisStoreBuilder;
use super::deadline::within;
use super::kept::KeptConnection;
use crate::BoxError;
use crate::authentication::Clock;
use crate::authentication::signing::random;

/// How long past its time-out a command may still reach the server.
const LATEST_ARRIVAL: Duration = Duration::from_secs(60);

/// Keeps sessions, remember-me logins and counters in Redis.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::backend::redis::RedisStore;
///
/// # let pem = "";
/// // `pem` is your authority's certificate. It needs TLS, so with a plain `redis://` URL the
/// // store fails before it sends anything.
/// let plain = RedisStore::builder("redis://redis.example.com").ca_certificates(pem);
/// assert!(plain.connect().await.unwrap_err().to_string().contains("rediss://"));
/// # Ok(()) }
/// ```
///
/// The [module](self) shows how to connect, and how to give the store to a layer.
///
/// It reconnects by itself. Redis Cluster is not supported. Run Redis with
/// `maxmemory-policy noeviction`, because an evicted counter would forget its failed logins.
#[derive(Clone)]
#[must_use]
pub struct RedisStore {
    client: Client,
    /// Not redis's `ConnectionManager`, which never tries again after some failures to reconnect.
    connection: Arc<KeptConnection<MultiplexedConnection>>,
    prefix: String,
    timeout: Duration,
    clock: Clock,
}

impl RedisStore {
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

    /// Runs a command. It may be sent twice, so it must be safe to repeat.
    async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, BoxError> {
        let connect = async || {
            let config = AsyncConnectionConfig::new()
                .set_response_timeout(None)
                .set_connection_timeout(None);
            let client = &self.client;
            Ok(client
                .get_multiplexed_async_connection_with_config(&config)
                .await?)
        };
        let send = |mut connection| async move {
            match command.query_async(&mut connection).await {
                Err(error) if needs_another_connection(&error) => Err(error.into()),
                answer => Ok(answer),
            }
        };
        let answer = async {
            loop {
                match self.connection.run(self.timeout, connect, send).await? {
                    // Redis is loading its data after a restart, or running a long script.
                    Err(error) if matches!(error.code(), Some("LOADING" | "BUSY")) => {
                        tokio::time::sleep(Duration::from_millis(50)).await;
                    }
                    answer => return Ok::<_, BoxError>(answer?),
                }
            }
        };
        within(self.timeout, "Redis", answer).await
    }

    /// Runs a Lua script atomically and only once. The result is stored under a random receipt key,
    /// so if the command is sent again after a lost reply, it only returns that result.
    async fn write<T: FromRedisValue>(
        &self,
        script: &str,
        keys: &[&str],
        arguments: &[&str],
    ) -> Result<T, BoxError> {
        let lasts = self.timeout.saturating_add(LATEST_ARRIVAL).as_secs();
        let source = format!(
            "local receipt = redis.call('GET', KEYS[#KEYS])
             if receipt then return cjson.decode(receipt) end
             local answer = (function() {script} end)() or 0
             redis.call('SET', KEYS[#KEYS], cjson.encode(answer), 'EX', {})
             return answer",
            lasts.min(i32::MAX as u64)
        );
        let receipt = self.key("receipt", &random::<16>()?);
        let mut command = redis::cmd("EVAL");
        command.arg(source).arg(keys.len() + 1);
        self.query(command.arg(keys).arg(receipt).arg(arguments))
            .await
    }

    async fn delete_key(&self, key: &str) -> Result<(), BoxError> {
        self.write("redis.call('DEL', KEYS[1])", &[key], &[]).await
    }
}

/// After a fail-over, the old connection leads to a replica.
fn needs_another_connection(error: &RedisError) -> bool {
    // Before version 7, Redis puts the code of a script's error in its text, after a hyphen.
    let in_the_text = error
        .detail()
        .into_iter()
        .flat_map(|text| text.split(" -").skip(1));
    let mut codes = error
        .code()
        .into_iter()
        .chain(in_the_text.filter_map(|rest| rest.split(' ').next()));
    error.is_unrecoverable_error()
        || error.is_io_error()
        || codes.any(|code| matches!(code, "READONLY" | "MASTERDOWN"))
}

/// The seconds until `expires`. A relative time does not need the server's clock to agree with
/// ours.
fn time_to_live(expires: i64, now: i64) -> String {
    expires.saturating_sub(now).max(1).to_string()
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore")
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}
