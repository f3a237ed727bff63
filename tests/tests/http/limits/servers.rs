//! How long a database or a directory may take, and how many groups a directory may name.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use assize::authentication::{CounterStore, UserProvider};
use assize::backend::ldap::{LdapProvider, LdapProviderBuilder, LdapServer};
use assize::backend::redis::RedisStore;
use assize::backend::sql::SqlStore;
use assize_tests::assert_contains;
use bytes::BytesMut;
use ldap3::asn1::{PL, StructureTag, TagClass, parse_tag, write};
use sqlx::sqlite::SqlitePoolOptions;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use super::{delayed, hold_time};

/// Lets some callers through, and holds the rest until it is opened.
#[derive(Clone)]
struct Gate(Arc<Semaphore>, Arc<AtomicUsize>);

impl Gate {
    fn after(callers: usize) -> Self {
        Self(Semaphore::new(callers).into(), Arc::default())
    }

    async fn pass(&self) {
        if self.0.forget_permits(1) == 0 {
            self.1.fetch_add(1, SeqCst);
            drop(self.0.acquire().await);
        }
    }

    async fn opened_after<T>(&self, milliseconds: u64, work: impl Future<Output = T>) -> T {
        delayed(
            milliseconds,
            work,
            || self.1.load(SeqCst) > 0,
            || self.0.close(),
        )
        .await
    }
}

async fn database(gate: &Gate) -> SqlStore {
    let gate = gate.clone();
    let options = SqlitePoolOptions::new()
        .max_connections(1)
        .acquire_timeout(Duration::from_secs(3600))
        .before_acquire(move |_, _| {
            let gate = gate.clone();
            Box::pin(async move {
                gate.pass().await;
                Ok(true)
            })
        });
    SqlStore::new(options.connect("sqlite::memory:").await.unwrap())
}

#[tokio::test(start_paused = true)]
async fn an_sql_operation_has_three_seconds() {
    let _held = hold_time();
    for (milliseconds, is_in_time) in [(2999, true), (3001, false)] {
        let gate = Gate::after(1000);
        let store = database(&gate).await;
        store.migrate().await.unwrap();
        gate.0.forget_permits(1000);
        let outcome = gate.opened_after(milliseconds, store.reset("key")).await;
        assert_eq!(outcome.is_ok(), is_in_time, "{outcome:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_migration_has_a_minute() {
    let _held = hold_time();
    for (milliseconds, is_in_time) in [(59_999, true), (60_001, false)] {
        // Let the first query through: it reads the schema version, under the ordinary timeout.
        let gate = Gate::after(1);
        let store = database(&gate).await;
        let outcome = gate.opened_after(milliseconds, store.migrate()).await;
        assert_eq!(outcome.is_ok(), is_in_time, "{outcome:?}");
    }
}

/// A Redis that answers every command with 0.
async fn redis(gate: Gate) -> RedisStore {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("redis://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut lines, gate) = (BufReader::new(client).lines(), gate.clone());
            tokio::spawn(async move {
                while let Ok(Some(line)) = lines.next_line().await {
                    if line.starts_with('*') {
                        gate.pass().await;
                        drop(lines.get_mut().write_all(b":0\r\n").await);
                    }
                }
            });
        }
    });
    RedisStore::connect(&url).await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_redis_operation_has_three_seconds() {
    let _held = hold_time();
    for (milliseconds, is_in_time) in [(2999, true), (3001, false)] {
        let gate = Gate::after(1000);
        let store = redis(gate.clone()).await;
        gate.0.forget_permits(1000);
        let outcome = gate.opened_after(milliseconds, store.reset("key")).await;
        assert_eq!(outcome.is_ok(), is_in_time, "{outcome:?}");
    }
}

fn tag(class: TagClass, id: u64, payload: PL) -> StructureTag {
    StructureTag { class, id, payload }
}

fn text(text: &str) -> StructureTag {
    tag(TagClass::Universal, 4, PL::P(text.into()))
}

fn sequence(parts: Vec<StructureTag>) -> StructureTag {
    tag(TagClass::Universal, 16, PL::C(parts))
}

fn entry(dn: &str, attributes: &[(&str, &str)]) -> StructureTag {
    let attribute = |&(name, value): &(&str, &str)| {
        let values = tag(TagClass::Universal, 17, PL::C(vec![text(value)]));
        sequence(vec![text(name), values])
    };
    let attributes = sequence(attributes.iter().map(attribute).collect());
    tag(TagClass::Application, 4, PL::C(vec![text(dn), attributes]))
}

fn user(attribute: &str, group: &str) -> Vec<StructureTag> {
    vec![entry(
        "CN=User,DC=example",
        &[("sAMAccountName", "user"), (attribute, group)],
    )]
}

/// A directory for one connection, which answers its nth search with `found(n)`.
async fn directory(
    gate: Gate,
    found: impl Fn(usize) -> Vec<StructureTag> + Send + 'static,
) -> LdapProviderBuilder {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("ldap://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        let (mut client, _) = listener.accept().await.unwrap();
        let (mut received, mut searches) = (Vec::new(), 0..);
        while client
            .read_buf(&mut received)
            .await
            .is_ok_and(|length| length > 0)
        {
            while let Ok((rest, message)) = parse_tag(&received) {
                received = rest.to_vec();
                let message = message.expect_constructed().unwrap();
                let (mut replies, operation) = match message[1].id {
                    0 => (Vec::new(), 1),
                    3 => (found(searches.next().unwrap()), 5),
                    _ => continue,
                };
                let success = vec![
                    tag(TagClass::Universal, 10, PL::P(vec![0])),
                    text(""),
                    text(""),
                ];
                replies.push(tag(TagClass::Application, operation, PL::C(success)));
                let mut sent = BytesMut::new();
                for reply in replies {
                    write::encode_into(&mut sent, sequence(vec![message[0].clone(), reply]))
                        .unwrap();
                }
                gate.pass().await;
                drop(client.write_all(&sent).await);
            }
        }
    });
    LdapProvider::builder(LdapServer::builder(url).build().unwrap(), "DC=example")
        .group_role("cn=0,dc=example", "ROLE_USER")
}

#[tokio::test(start_paused = true)]
async fn an_ldap_operation_has_three_seconds() {
    let _held = hold_time();
    for (milliseconds, is_in_time) in [(2999, true), (3001, false)] {
        let gate = Gate::after(0);
        let provider = directory(gate.clone(), |_| user("memberOf", "CN=0,DC=example")).await;
        let provider = provider.build().unwrap();
        let outcome = gate.opened_after(milliseconds, provider.load("user")).await;
        assert_eq!(outcome.is_ok(), is_in_time);
    }
}

#[tokio::test(start_paused = true)]
async fn member_of_comes_in_100_ranges() {
    let _held = hold_time();
    for (ranges, is_loaded) in [(100, true), (102, false), (101, false)] {
        let range = move |n: usize| {
            let end = if n + 1 == ranges {
                "*".to_owned()
            } else {
                n.to_string()
            };
            user(
                &format!("memberOf;range={n}-{end}"),
                &format!("CN={n},DC=example"),
            )
        };
        let provider = directory(Gate::after(1000), range).await.build().unwrap();
        assert_eq!(provider.load("user").await.is_ok(), is_loaded, "{ranges}");
    }
}

/// The user is in one group, and that is in all the others.
async fn nested_groups_count_up_to_10_000(depth: u8) {
    let _held = hold_time();
    let load = async |groups: usize| {
        let group = |n| entry(&format!("CN={n},DC=example"), &[]);
        let found = move |search| match search {
            0 => user("cn", "User"),
            1 => vec![group(0)],
            2 => (1..groups).map(group).collect(),
            _ => Vec::new(),
        };
        let provider = directory(Gate::after(1000), found)
            .await
            .group_search("DC=example", "(member={dn})");
        let provider = provider.nested_groups(depth).build().unwrap();
        provider.load("user").await.map(|user| user.is_some())
    };
    assert!(load(10_000).await.unwrap());
    assert_contains(load(10_001).await.unwrap_err(), "more than 10000");
}

#[tokio::test(start_paused = true)]
async fn a_user_has_10_000_nested_groups() {
    nested_groups_count_up_to_10_000(2).await;
}

#[tokio::test(start_paused = true)]
async fn the_last_level_of_nested_groups_counts_too() {
    nested_groups_count_up_to_10_000(1).await;
}
