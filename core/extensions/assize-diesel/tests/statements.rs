//! A program of its own with one test, because a process has only so many places for statements.
#![cfg(feature = "sqlite")]
#![allow(clippy::restriction, reason = "a test fails by panicking")]
#![allow(missing_docs, reason = "`table!` makes public items")]

use assize::Rule;
use assize::prelude::*;
use assize_diesel::ForDiesel;
use diesel::connection::{InstrumentationEvent, SimpleConnection};
use diesel::prelude::*;

diesel::table! { posts { id -> BigInt } }

#[derive(Subject)]
#[subject(table = "posts")]
struct Post {
    id: i64,
}

#[voter(prefix = "by.", subject = Post)]
struct ByName;

impl ByName {
    fn decide(&self, _: Option<&dyn User>, attribute: &str) -> Rule<Post> {
        match &attribute["by.".len()..] {
            "all" => Rule::when(true),
            "none" => Rule::when(false),
            count => Post::ID.is_in(0..count.parse().unwrap()),
        }
    }
}

#[tokio::test]
async fn statements_are_kept_by_their_text_and_up_to_a_limit() {
    let guest = Authorizer::builder()
        .build()
        .unwrap()
        .security(Token::anonymous());
    let connection = &mut SqliteConnection::establish(":memory:").unwrap();
    connection
        .batch_execute("CREATE TABLE posts (id); INSERT INTO posts VALUES (1)")
        .unwrap();
    let (sender, kept) = std::sync::mpsc::channel();
    connection.set_instrumentation(move |event: InstrumentationEvent<'_>| {
        if matches!(event, InstrumentationEvent::CacheQuery { .. }) {
            sender.send(()).unwrap();
        }
    });
    let mut count = async |name: &str| {
        let rows = guest
            .granted_rows::<Post>(format!("by.{name}"))
            .await
            .unwrap();
        let query = posts::table.filter(rows.for_diesel(posts::table).unwrap());
        query.count().get_result::<i64>(connection).unwrap()
    };

    for (name, expected) in [("all", 1), ("none", 0), ("all", 1)] {
        assert_eq!(count(name).await, expected, "{name}");
    }
    assert_eq!(kept.try_iter().count(), 2);
    for length in 2..300 {
        assert_eq!(count(&length.to_string()).await, 1);
    }
    assert_eq!(kept.try_iter().count(), 128 - 2);
}
