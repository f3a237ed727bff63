//! A login is a hash of `identifier`, `state` and `expires`. A sorted set lists each user's.

use async_trait::async_trait;

use super::{RedisStore, time_to_live};
use crate::BoxError;
use crate::authentication::{RememberMeStore, RememberedLogin};

/// With a sixth argument, only if that is the stored state.
const WRITE: &str = "
    if ARGV[6] and redis.call('HGET', KEYS[1], 'state') ~= ARGV[6] then return 0 end
    redis.call('HSET', KEYS[1], 'identifier', ARGV[1], 'state', ARGV[2], 'expires', ARGV[3])
    redis.call('EXPIRE', KEYS[1], ARGV[4])
    redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', ARGV[5])
    redis.call('ZADD', KEYS[2], ARGV[3], KEYS[1])
    if redis.call('TTL', KEYS[2]) < tonumber(ARGV[4]) then redis.call('EXPIRE', KEYS[2], ARGV[4]) end
    return 1";

const DELETE_USER: &str = "
    for _, login in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do redis.call('DEL', login) end
    redis.call('DEL', KEYS[1])";

impl RedisStore {
    async fn write_login(
        &self,
        login: &RememberedLogin,
        old_state: Option<&str>,
        now: i64,
    ) -> Result<bool, BoxError> {
        let keys = [
            &*self.key("remember", &login.series),
            &self.key("remembered-user", &login.identifier),
        ];
        let (expires, lasts) = (login.expires.to_string(), time_to_live(login.expires, now));
        let now = now.to_string();
        let mut arguments = vec![&*login.identifier, &login.state, &expires, &lasts, &now];
        arguments.extend(old_state);
        self.write(WRITE, &keys, &arguments).await
    }
}

#[async_trait]
impl RememberMeStore for RedisStore {
    async fn create(&self, login: &RememberedLogin, now: i64) -> Result<(), BoxError> {
        self.write_login(login, None, now).await.map(drop)
    }

    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        let fields = self
            .query(redis::cmd("HMGET").arg(self.key("remember", series)).arg(&[
                "identifier",
                "state",
                "expires",
            ]))
            .await?;
        Ok(match fields {
            (Some(identifier), Some(state), Some(expires)) => Some(RememberedLogin::new(
                series.to_owned(),
                identifier,
                state,
                expires,
            )),
            _ => None,
        })
    }

    async fn replace(
        &self,
        login: &RememberedLogin,
        old_state: &str,
        now: i64,
    ) -> Result<bool, BoxError> {
        self.write_login(login, Some(old_state), now).await
    }

    async fn delete(&self, series: &str) -> Result<(), BoxError> {
        self.delete_key(&self.key("remember", series)).await
    }

    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError> {
        let logins = self.key("remembered-user", identifier);
        self.write(DELETE_USER, &[&logins], &[]).await
    }
}
