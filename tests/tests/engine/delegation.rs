//! A hand-written voter that passes its questions on to a generated one.

use std::any::Any;

use assize::prelude::*;
use assize::{BoxError, Rule, Support, Voter};
use assize_tests::scripted::{Answer, Awaiting, Calls};
use assize_tests::{assert_contains, login, now};

#[derive(Subject, Clone, Copy, Debug, PartialEq)]
#[subject(table = "pages")]
struct Page {
    locked: bool,
}

const PAGES: [Page; 2] = [Page { locked: true }, Page { locked: false }];

#[voter(attrs = ["BY_USER", "BY_VALUE", "BY_RULE"], veto, subject = Page, manual)]
struct Limits;

impl Limits {
    fn can_by_user(&self, user: &dyn User) -> bool {
        user.identifier() != "banned"
    }

    fn can_by_value(&self, _: &dyn User, page: &Page) -> bool {
        !page.locked
    }

    fn can_by_rule(&self, _: &dyn User) -> Rule<Page> {
        Page::LOCKED.eq(false)
    }
}

/// Passes each question to `Limits`, and turns an error into an abstention.
struct Delegating;

impl Voter for Delegating {
    fn supports(&self) -> Support {
        Limits.supports().ignores_subject()
    }

    fn vote(&self, attribute: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(Limits
            .vote(attribute, subject, cx)
            .unwrap_or(Vote::abstain()))
    }
}

#[test]
fn a_list_agrees_with_its_checks_and_a_condition_agrees_or_fails() {
    let everyone = || {
        Calls::default().voter(
            "everyone",
            Support::prefix("BY_").ignores_subject(),
            Answer::Grant,
        )
    };
    let delegating = || Authorizer::manual().voter(Delegating);
    for builder in [
        delegating().voter(everyone()),
        delegating().voter(Awaiting(everyone())),
    ] {
        let banned = builder.build().unwrap().security(login("banned", &[]));
        for (attribute, granted) in [
            ("BY_USER", &[][..]),
            ("BY_VALUE", &PAGES[1..]),
            ("BY_RULE", &PAGES[1..]),
        ] {
            assert!(!now(banned.is_granted_async(attribute, &PAGES[0])));
            assert_eq!(
                *now(banned.try_filter_async(attribute, PAGES)).unwrap(),
                *granted
            );
        }
        let condition = |attribute| now(banned.condition_async::<Page>(attribute));
        assert_eq!(
            condition("BY_USER").unwrap(),
            sea_query::Condition::all().add(sea_query::Expr::Constant(false.into()))
        );
        for attribute in ["BY_VALUE", "BY_RULE"] {
            assert_contains(condition(attribute).unwrap_err(), "needs the subject");
        }
    }
}
