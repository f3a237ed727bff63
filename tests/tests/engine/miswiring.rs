//! Bad wiring never grants, never panics, and says what is wrong.

use std::error::Error;
use std::io;

use assize::prelude::*;
use assize::{AuthorizerBuilder, Cause, Support};
use assize_tests::logs::Logs;
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{Account, Post, STRATEGIES, account, assert_contains, login, now, post_by};

#[voter(attrs = ["BROKEN", "NESTS_BROKEN", "NESTS_UNKNOWN", "NESTS_ASYNC", "LOOP", "ASYNC", "ASYNC_LOOP", "OPEN"])]
struct Faulty;

impl Faulty {
    fn can_broken(&self, _: &Account) -> io::Result<bool> {
        Err(io::Error::new(
            io::ErrorKind::TimedOut,
            "database is down\nFORGED",
        ))
    }

    fn can_nests_broken(&self, _: &Account, cx: &Context) -> bool {
        !cx.is_granted("BROKEN", &())
    }

    fn can_nests_unknown(&self, _: &Account, cx: &Context) -> bool {
        !cx.is_granted("BANNED", &())
    }

    fn can_nests_async(&self, _: &Account, cx: &Context) -> bool {
        !cx.is_granted("ASYNC", &())
    }

    fn can_loop(&self, _: &Account, cx: &Context) -> bool {
        cx.is_granted("LOOP", &()) || !cx.is_granted("LOOP", &())
    }

    async fn can_async(&self, _: &Account) -> bool {
        true
    }

    async fn can_async_loop(&self, _: &Account, cx: &Context<'_>) -> bool {
        cx.is_granted_async("ASYNC_LOOP", &()).await
            || !cx.is_granted_async("ASYNC_LOOP", &()).await
    }

    fn can_open(&self, _: &Account) -> bool {
        true
    }
}

#[derive(Subject)]
struct Levels(u8);

#[voter(attrs = ["DESCEND"], subject = Levels)]
struct Descent;

impl Descent {
    fn can_descend(&self, _: &Account, levels: &Levels, cx: &Context) -> bool {
        levels.0 == 0 || cx.is_granted("DESCEND", &Levels(levels.0 - 1))
    }
}

fn security(builder: AuthorizerBuilder) -> Security {
    builder
        .voter(Faulty)
        .voter(Descent)
        .build()
        .unwrap()
        .security(login("reader", &[]))
}

/// Asks under every strategy, with every lenient switch on and a later voter that would grant.
fn failure_of(attribute: &str, can_await: bool) -> AccessDenied {
    let refusals = STRATEGIES.map(|strategy| {
        let granting = Calls::default().voter(
            "Granting",
            Support::attributes([attribute]).priority(-1),
            Answer::Grant,
        );
        let builder = Authorizer::manual()
            .allow_if_all_abstain(true)
            .allow_if_equal_granted_denied(true);
        let security = security(builder.strategy(strategy).voter(granting));
        let (granted, decision, result) = if can_await {
            (
                now(security.is_granted_async(attribute, &())),
                now(security.decide_async(attribute, &())),
                now(security.deny_unless_granted_async(attribute, &())),
            )
        } else {
            (
                security.is_granted(attribute, &()),
                security.decide(attribute, &()),
                security.deny_unless_granted(attribute, &()),
            )
        };
        assert!(!granted);
        assert_eq!(decision.cause(), Some(Cause::Failed));
        let denied = result.unwrap_err();
        assert_eq!(denied.cause(), Cause::Failed);
        denied
    });
    let [first, ..] = refusals;
    first
}

#[test]
fn a_voters_error_refuses_and_is_the_source() {
    for (attribute, can_await) in [
        ("BROKEN", false),
        ("BROKEN", true),
        ("NESTS_BROKEN", false),
        ("NESTS_BROKEN", true),
    ] {
        let denied = failure_of(attribute, can_await);
        assert_eq!(
            denied.to_string(),
            "access check failed: voter Faulty returned an error for \"BROKEN\""
        );
        assert_eq!(
            denied
                .source()
                .unwrap()
                .downcast_ref::<io::Error>()
                .unwrap()
                .kind(),
            io::ErrorKind::TimedOut
        );
    }
}

#[test]
fn a_failure_is_logged_once_and_on_one_line() {
    let security = security(Authorizer::manual());
    for attribute in ["BROKEN", "NESTS_BROKEN"] {
        let logs = Logs::capture();
        assert!(!security.is_granted(attribute, &()));
        assert_contains(logs.text(), "ERROR");
        assert_contains(logs.text(), "database is down");
        assert_eq!(logs.text().lines().count(), 1);
    }
}

#[test]
fn a_nested_check_without_a_voter_refuses() {
    assert_contains(
        failure_of("NESTS_UNKNOWN", false),
        "in a nested check, no voter handles \"BANNED\"",
    );
}

#[test]
fn endless_recursion_refuses() {
    assert_contains(
        failure_of("LOOP", false),
        "nested more than 32 deep at \"LOOP\"",
    );
    assert_contains(
        failure_of("ASYNC_LOOP", true),
        "nested more than 32 deep at \"ASYNC_LOOP\"",
    );
}

#[test]
fn checks_nest_exactly_32_deep() {
    let security = security(Authorizer::manual());
    assert!(security.is_granted("DESCEND", &Levels(32)));
    assert!(!security.is_granted("DESCEND", &Levels(33)));
}

#[test]
fn an_async_voter_fails_a_synchronous_check() {
    assert_contains(
        failure_of("ASYNC", false),
        "\"ASYNC\" needs the async voter Faulty",
    );
    assert_contains(failure_of("NESTS_ASYNC", true), "use its `_async` twin");

    let earlier = Calls::default().voter("Earlier", Support::any().priority(9), Answer::Grant);
    assert!(!security(Authorizer::manual().voter(earlier)).is_granted("ASYNC", &()));
}

#[test]
fn no_voter_names_the_nearest_attribute_or_the_types_that_have_one() {
    let bystander = Calls::default().voter("Bystander", Support::any(), Answer::Abstain);
    let security = security(Authorizer::manual().voter(bystander));

    let misspelt = security.deny_unless_granted("OPNE", &()).unwrap_err();
    assert_eq!(misspelt.cause(), Cause::NoVoter);
    assert_eq!(
        misspelt.to_string(),
        "access denied: no voter handles \"OPNE\"; did you mean \"OPEN\"?"
    );

    let wrong_type = security
        .deny_unless_granted("DESCEND", &account("reader", &[]))
        .unwrap_err();
    assert_eq!(wrong_type.cause(), Cause::NoVoter);
    assert_contains(
        wrong_type,
        "no voter handles \"DESCEND\" on Account; it has voters for decisions::engine::miswiring::Levels",
    );
}

#[test]
fn an_attribute_from_a_request_stays_short_text() {
    let (security, logs) = (security(Authorizer::manual()), Logs::capture());
    let hostile = format!("\nFORGED{}", "é".repeat(1 << 20));
    let message = security
        .deny_unless_granted(&hostile, &())
        .unwrap_err()
        .to_string();
    for text in [message, logs.text()] {
        assert_contains(&text, "no voter handles \"\\nFORGED");
        assert!(text.len() < 400);
    }
}

#[test]
fn a_guard_without_a_security_in_scope_refuses() {
    #[is_granted("PUBLIC_ACCESS")]
    fn plain() -> Result<(), AccessDenied> {
        panic!("the body ran")
    }
    #[is_granted("PUBLIC_ACCESS")]
    async fn awaited() -> Result<(), AccessDenied> {
        panic!("the body ran")
    }

    for denied in [plain().unwrap_err(), now(awaited()).unwrap_err()] {
        assert_eq!(denied.cause(), Cause::Failed);
        assert_contains(&denied, "no Security is in scope");
        assert_contains(&denied, file!());
    }
}

#[test]
fn a_failing_or_unhandled_member_refuses_the_whole_of_any() {
    #[is_granted(any("OPEN", "BROKEN"))]
    fn fails_last(_: &Security) -> Result<(), AccessDenied> {
        Ok(())
    }
    #[is_granted(any("BROKEN", "ASYNC"))]
    async fn fails_first(_: &Security) -> Result<(), AccessDenied> {
        Ok(())
    }
    #[is_granted(any("OPEN", "DESCEND"), subject = post)]
    fn unhandled(_: &Security, post: &Post) -> Result<(), AccessDenied> {
        Ok(())
    }

    let security = security(Authorizer::manual());
    assert_eq!(fails_last(&security).unwrap_err().cause(), Cause::Failed);
    assert_eq!(
        now(fails_first(&security)).unwrap_err().cause(),
        Cause::Failed
    );
    assert_eq!(
        unhandled(&security, &post_by("reader"))
            .unwrap_err()
            .cause(),
        Cause::NoVoter
    );
}

#[test]
fn filter_hides_what_it_cannot_check_and_says_so() {
    let security = security(Authorizer::manual());
    let filtered = security.filter("DESCEND", [Levels(1), Levels(40)]);
    assert_eq!((filtered.len(), filtered.hidden()), (1, 1));
    assert_eq!(filtered.error().unwrap().cause(), Cause::Failed);
}
