//! Reasons of the application's own type.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use assize::prelude::*;
use axum::response::IntoResponse;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Refusal {
    Locked,
    Banned,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}

#[derive(Subject)]
struct Topic;

#[voter(attrs = ["REPLY", "QUOTE", "LATER", "REWORDED"], subject = Topic, unregistered)]
struct Topics;

impl Topics {
    fn can_reply(&self, _: Option<&dyn User>) -> Vote {
        Vote::deny().because_of(Refusal::Locked)
    }

    fn can_quote(&self, _: Option<&dyn User>, topic: &Topic, cx: &Context) -> bool {
        cx.is_granted("REPLY", topic)
    }

    async fn can_later(&self, _: Option<&dyn User>) -> Result<Vote, std::io::Error> {
        Ok(Vote::deny().because_of(Refusal::Locked))
    }

    fn can_reworded(&self, _: Option<&dyn User>, topic: &Topic, cx: &Context) -> Vote {
        Vote::from(cx.is_granted("REPLY", topic)).because("Locked")
    }
}

#[voter(any, veto, unregistered)]
struct Ban;

impl Ban {
    fn decide(&self, _: Option<&dyn User>) -> Vote {
        Vote::deny().because_of(Refusal::Banned)
    }
}

fn guest(builder: assize::AuthorizerBuilder) -> Security {
    builder
        .voter(Topics)
        .build()
        .unwrap()
        .security(Token::anonymous())
}

#[tokio::test]
async fn the_value_comes_back_from_each_kind_of_check() {
    let security = guest(Authorizer::manual());
    for (attribute, expected) in [
        ("REPLY", Some(&Refusal::Locked)),
        ("QUOTE", Some(&Refusal::Locked)),
        ("LATER", Some(&Refusal::Locked)),
        ("REWORDED", None),
    ] {
        let denied = security
            .deny_unless_granted_async(attribute, &Topic)
            .await
            .unwrap_err();
        assert_eq!(
            (denied.reason_as(), denied.reason()),
            (expected, Some("Locked")),
            "{attribute}"
        );
        assert_eq!(denied.reason_as::<String>(), None);
    }
    let denied = security
        .deny_unless_granted(Topics::REPLY, &Topic)
        .unwrap_err();
    assert_eq!(denied.reason_as(), Some(&Refusal::Locked));
    assert!(
        security
            .decide("REPLY", &Topic)
            .to_string()
            .contains("Locked")
    );

    let banned = guest(Authorizer::manual().voter(Ban)).deny_unless_granted("REPLY", &Topic);
    assert_eq!(banned.unwrap_err().reason_as(), Some(&Refusal::Banned));
}

#[tokio::test]
async fn no_response_holds_it() {
    let denied = guest(Authorizer::manual())
        .deny_unless_granted("REPLY", &Topic)
        .unwrap_err();
    let texts = format!("{denied} {}", denied.public_text());
    let body = axum::body::to_bytes(denied.into_response().into_body(), 1000)
        .await
        .unwrap();
    let all = texts + str::from_utf8(&body).unwrap();
    assert!(
        all.contains("Access denied.") && !all.contains("Locked"),
        "{all}"
    );
}

#[test]
fn votes_are_compared_by_type_and_text() {
    fn keeps_its_traits<T: Eq + UnwindSafe + RefUnwindSafe + Send + Sync>(vote: T) -> T {
        vote
    }
    let locked = keeps_its_traits(Vote::deny().because_of(Refusal::Locked));
    assert_eq!(locked.reason_as(), Some(&Refusal::Locked));
    assert_eq!(locked, Vote::deny().because_of(Refusal::Locked));
    assert_ne!(locked, Vote::deny().because_of(Refusal::Banned));
    assert_ne!(locked, Vote::deny().because_of("Locked"));
    assert_ne!(locked, Vote::deny().because("Locked"));
}
