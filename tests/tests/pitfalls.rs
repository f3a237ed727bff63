//! Set-ups that look sound and would quietly lose a denial.

use std::any::Any;
use std::sync::Arc;

use assize::prelude::*;
use assize::{AuthorizerBuilder, BoxError, Cause, CountVotes, Strategy, Support, Tally, Voter};
use assize_tests::{Post, assert_contains, login, now};

struct Fixed(Support, bool);

impl Voter for Fixed {
    fn supports(&self) -> Support {
        self.0.clone()
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(self.1.into())
    }
}

#[voter(attrs = ["ENTER"])]
struct Door;

impl Door {
    fn can_enter(&self, _: Option<&dyn User>, cx: &Context) -> bool {
        !cx.is_granted("BANED", &())
    }
}

#[voter(any, veto)]
struct BansNobody;

impl BansNobody {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        true
    }
}

fn problem(builder: AuthorizerBuilder) -> String {
    builder.build().unwrap_err().to_string()
}

#[test]
fn a_denying_any_voter_does_not_hide_a_misspelt_nested_check() {
    let builder = Authorizer::manual()
        .voter(Door)
        .voter(Fixed(Support::any(), false));
    let security = builder.build().unwrap().security(Token::anonymous());
    assert_eq!(
        security
            .deny_unless_granted("ENTER", &())
            .unwrap_err()
            .cause(),
        Cause::Failed
    );
}

#[test]
fn voters_that_would_be_lost_or_too_wide_fail_the_build() {
    let with = |support| Authorizer::manual().voter(Fixed(support, false));
    assert_contains(
        problem(with(Support::any().subject::<Arc<Post>>())),
        "name the type inside",
    );
    assert_contains(problem(with(Support::prefix(""))), "has an empty prefix");
    assert_contains(
        problem(with(Support::any()).without::<Fixed>()),
        "both `.voter(...)` and `.without()`",
    );
}

#[test]
fn delegating_to_a_veto_voter_never_grants() {
    struct Delegate;

    impl Voter for Delegate {
        fn supports(&self) -> Support {
            Support::attributes(["EDIT"])
        }

        fn vote(
            &self,
            attribute: &str,
            subject: &dyn Any,
            cx: &Context<'_>,
        ) -> Result<Vote, BoxError> {
            BansNobody.vote(attribute, subject, cx)
        }
    }

    let authorizer = Authorizer::manual().voter(Delegate).build().unwrap();
    assert!(
        !authorizer
            .security(Token::anonymous())
            .is_granted("EDIT", &())
    );
}

#[test]
fn priority_follows_the_first_vote_also_when_all_are_counted() {
    struct AsksEveryone;

    impl CountVotes for AsksEveryone {
        fn grants(&self, tally: &Tally) -> bool {
            Strategy::Priority.grants(tally)
        }
    }

    for first in [false, true] {
        let vote = |grants| Fixed(Support::attributes(["EDIT"]), grants);
        let builder = Authorizer::manual()
            .strategy(AsksEveryone)
            .voter(vote(first))
            .voter(vote(!first));
        assert_eq!(
            builder
                .build()
                .unwrap()
                .security(Token::anonymous())
                .is_granted("EDIT", &()),
            first
        );
    }
}

#[test]
fn a_future_is_made_inside_its_scope() {
    struct WhoAsks;

    impl IntoFuture for WhoAsks {
        type Output = bool;
        type IntoFuture = std::future::Ready<bool>;

        fn into_future(self) -> Self::IntoFuture {
            std::future::ready(Security::current().unwrap().has_role("ROLE_ADMIN"))
        }
    }

    let authorizer = Authorizer::manual().build().unwrap();
    let (admin, guest) = (
        authorizer.security(login("admin", &["ROLE_ADMIN"])),
        authorizer.security(Token::anonymous()),
    );
    assert!(!admin.sync_scope(|| now(guest.scope(WhoAsks))));
}

#[test]
fn a_misspelt_veto_is_warned_of() {
    let logs = assize_tests::logs::Logs::capture();
    let veto = Fixed(Support::attributes(["ENTER", "ENTRE"]).veto(), false);
    drop(Authorizer::builder().voter(veto).build());
    assert_contains(
        logs.text(),
        "may be misspelt: no voter handles \"ENTRE\"; did you mean \"ENTER\"?",
    );
    assert_eq!(logs.text().matches("may be misspelt").count(), 1);
}
