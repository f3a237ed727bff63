//! What a release stored must open in every later one.

mod first_release;
mod second_release;

use assize::backend::redis::RedisStore;
use assize_tests::services;

/// Each line of `commands` is one command's words, as a JSON list.
async fn redis_with(commands: &str) -> RedisStore {
    let url = services::variable("ASSIZE_REDIS");
    let mut connection = redis::Client::open(&*url)
        .unwrap()
        .get_connection()
        .unwrap();
    for line in commands.lines() {
        let words: Vec<String> = serde_json::from_str(line).unwrap();
        redis::Cmd::new().arg(words).exec(&mut connection).unwrap();
    }
    RedisStore::connect(&url).await.unwrap()
}
