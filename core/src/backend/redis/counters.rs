//! A counter is a hash of `hits` and `ends`.

use async_trait::async_trait;

use super::{RedisStore, time_to_live};
use crate::BoxError;
use crate::authentication::{Counter, CounterStore, Hits};

const HIT: &str = "
    local ends = redis.call('HGET', KEYS[1], 'ends')
    if not ends or tonumber(ends) <= tonumber(ARGV[1]) then
        ends = ARGV[2]
        redis.call('HSET', KEYS[1], 'hits', 0, 'ends', ends)
        redis.call('EXPIRE', KEYS[1], ARGV[3])
    end
    return {redis.call('HINCRBY', KEYS[1], 'hits', 1), ends}";

const REFUND: &str = "
    if tonumber(redis.call('HGET', KEYS[1], 'hits') or 0) > 0 then
        redis.call('HINCRBY', KEYS[1], 'hits', -1)
    end";

#[async_trait]
impl CounterStore for RedisStore {
    async fn hit(
        &self,
        &Counter {
            ref key, now, ends, ..
        }: &Counter,
    ) -> Result<Hits, BoxError> {
        let arguments = [
            &*now.to_string(),
            &ends.to_string(),
            &time_to_live(ends, now),
        ];
        let (count, ends) = self
            .write(HIT, &[&self.key("counter", key)], &arguments)
            .await?;
        Ok(Hits::new(count, ends))
    }

    async fn refund(&self, key: &str) -> Result<(), BoxError> {
        self.write(REFUND, &[&self.key("counter", key)], &[]).await
    }

    async fn reset(&self, key: &str) -> Result<(), BoxError> {
        self.delete_key(&self.key("counter", key)).await
    }
}
