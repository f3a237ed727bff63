//! Guards in a real schema.
#![allow(clippy::restriction, reason = "a test fails by panicking")]

use std::collections::HashMap;
use std::sync::Arc;

use assize::prelude::*;
use assize_graphql::{Authorization, Granted, LoadAsUser, PerUser};
use async_graphql::dataloader::{DataLoader, HashMapCache, Loader};
use async_graphql::extensions::{Extension, ExtensionContext, ExtensionFactory, NextParseQuery};
use async_graphql::parser::{parse_query, types::ExecutableDocument};
use async_graphql::{
    Context, Data, EmptyMutation, Object, Request, Response, Result, Schema, SimpleObject,
    Subscription, Value,
};
use async_graphql::{ServerResult, Variables};
use futures_util::{Stream, StreamExt, stream};

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: &'static str,
    #[user(roles)]
    role: &'static str,
}

fn admin_nurse_and_guest() -> [Security; 3] {
    let authorizer = Authorizer::builder().build().unwrap();
    let user = |name, role| Token::authenticated(Account { name, role });
    [
        user("admin", "ROLE_ADMIN"),
        user("nurse", "ROLE_NURSE"),
        Token::anonymous(),
    ]
    .map(|token| authorizer.security(token))
}

#[derive(Subject, SimpleObject)]
struct Chart {
    #[graphql(guard = r#"Granted::new("ROLE_ADMIN", self)"#)]
    secret: Option<u8>,
}

struct Charts;

impl Loader<u8> for Charts {
    type Value = u8;
    type Error = AccessDenied;

    #[is_granted("ROLE_ADMIN")]
    async fn load(&self, keys: &[u8]) -> Result<HashMap<u8, u8>, AccessDenied> {
        Ok(keys.iter().map(|&key| (key, key)).collect())
    }
}

struct Query;

#[Object]
impl Query {
    #[is_granted("ROLE_ADMIN")]
    async fn ambient(&self) -> Result<u8> {
        Ok(1)
    }

    #[is_granted("ROLE_AUDITOR", security = ctx.data::<Security>()?, status = 404)]
    async fn named(&self, ctx: &Context<'_>) -> Result<u8> {
        Ok(1)
    }

    async fn wrapped(&self, ctx: &Context<'_>, attribute: String) -> Result<u8, String> {
        let outcome = ctx
            .data_unchecked::<Security>()
            .deny_unless_granted(attribute, &());
        outcome
            .map(|()| 1)
            .map_err(|denied| format!("in the service: {denied}"))
    }

    async fn quoted(&self, debug: bool) -> Result<u8, String> {
        #[is_granted("ROLE_ADMIN", status = 404, message = "No such chart.")]
        fn find() -> Result<u8, AccessDenied> {
            Ok(1)
        }
        find().map_err(|denied| {
            if debug {
                format!("{denied:?}")
            } else {
                format!("failed: {denied}")
            }
        })
    }

    async fn broken(&self) -> Result<u8> {
        Err("the disk is full".into())
    }

    async fn chart(&self) -> Chart {
        Chart { secret: Some(1) }
    }

    async fn loaded(&self, ctx: &Context<'_>) -> Result<Option<u8>> {
        ctx.data::<DataLoader<PerUser<Charts>, HashMapCache>>()?
            .load_as_user(1)
            .await
    }
}

struct Events;

#[Subscription]
impl Events {
    #[is_granted("IS_AUTHENTICATED")]
    async fn charts(&self) -> Result<impl Stream<Item = Chart>> {
        Ok(stream::repeat_with(|| Chart { secret: Some(1) }).take(2))
    }
}

/// Answers the hook for parsing itself, as a cache of queries does.
struct Parser;

impl ExtensionFactory for Parser {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(Self)
    }
}

#[assize::async_trait]
impl Extension for Parser {
    async fn parse_query(
        &self,
        _: &ExtensionContext<'_>,
        query: &str,
        _: &Variables,
        _: NextParseQuery<'_>,
    ) -> ServerResult<ExecutableDocument> {
        Ok(parse_query(query)?)
    }
}

fn schema() -> Schema<Query, EmptyMutation, Events> {
    let charts =
        DataLoader::with_cache(PerUser::new(Charts), tokio::spawn, HashMapCache::default());
    Schema::build(Query, EmptyMutation, Events)
        .extension(Parser)
        .extension(Authorization)
        .data(charts)
        .finish()
}

/// The code and text of its error, or "granted".
fn outcome(response: Response) -> String {
    let Some(error) = response.errors.first() else {
        assert!(response.data.to_string().contains('1'));
        return "granted".to_owned();
    };
    match error.extensions.as_ref().and_then(|all| all.get("code")) {
        Some(Value::String(code)) => format!("{code}: {}", error.message),
        _ => error.message.clone(),
    }
}

const FORBIDDEN: &str = "FORBIDDEN: Access denied.";
const GUEST: &str = "UNAUTHENTICATED: You must log in.";
const HIDDEN: &str = "NOT_FOUND: Not found.";
const FAILED: &str =
    "INTERNAL_SERVER_ERROR: Access could not be checked; the server's log says why.";

#[tokio::test]
async fn each_request_is_its_own_users_whoever_executes_it() {
    let (schema, users) = (schema(), admin_nurse_and_guest());
    for (query, expected) in [
        ("{ ambient }", ["granted", FORBIDDEN, GUEST]),
        ("{ chart { secret } }", ["granted", FORBIDDEN, GUEST]),
        ("{ loaded }", ["granted", FORBIDDEN, GUEST]),
        ("{ named }", [HIDDEN; 3]),
        (
            "{ quoted(debug: false) }",
            [
                "granted",
                "NOT_FOUND: No such chart.",
                "NOT_FOUND: No such chart.",
            ],
        ),
        (
            "{ quoted(debug: true) }",
            [
                "granted",
                "NOT_FOUND: No such chart.",
                "NOT_FOUND: No such chart.",
            ],
        ),
        (
            r#"{ wrapped(attribute: "ROLE_ADMIN") }"#,
            ["granted", FORBIDDEN, GUEST],
        ),
        (r#"{ wrapped(attribute: "MISSPELT") }"#, [FAILED; 3]),
        ("{ broken }", ["the disk is full"; 3]),
    ] {
        // Together, so that the loader gets all their keys in one batch, and again from its cache.
        for _ in 0..2 {
            let requests = users
                .iter()
                .map(|user| schema.execute(Request::new(query).data(user.clone())));
            let responses = users[0]
                .scope(futures_util::future::join_all(requests))
                .await;
            assert_eq!(
                Vec::from_iter(responses.into_iter().map(outcome)),
                expected,
                "{query}"
            );
        }
    }
}

#[tokio::test]
async fn a_request_without_a_security_has_the_ambient_one_or_is_refused() {
    let (schema, [admin, ..]) = (schema(), admin_nurse_and_guest());
    for query in ["{ ambient }", "{ chart { secret } }", "{ loaded }"] {
        assert_eq!(outcome(schema.execute(query).await), FAILED);
        assert_eq!(outcome(admin.scope(schema.execute(query)).await), "granted");
    }
}

#[tokio::test]
async fn a_subscription_and_its_events_are_checked_as_its_user() {
    const QUERY: &str = "subscription { charts { secret } }";
    let (schema, users) = (schema(), admin_nurse_and_guest());
    for (user, expected) in users
        .iter()
        .zip([&["granted"; 2][..], &[FORBIDDEN; 2], &[GUEST]])
    {
        let mut session = Data::default();
        session.insert(user.clone());
        for responses in [
            schema.execute_stream(Request::new(QUERY).data(user.clone())),
            schema.execute_stream_with_session_data(QUERY, Arc::new(session)),
            user.sync_scope(|| schema.execute_stream(QUERY)),
        ] {
            let outcomes: Vec<_> = users[0].scope(responses.map(outcome).collect()).await;
            assert_eq!(outcomes, expected);
        }
    }
}
