//! What each rule means, against plain Rust. SQL and votes could agree and both be wrong.

use assize::Rule;
use assize::prelude::*;

#[derive(Subject)]
#[subject(table = "items")]
struct Item {
    team: Option<i32>,
}

#[test]
fn a_rule_holds_where_the_same_test_in_rust_does() {
    for team in [None, Some(0), Some(1), Some(2)] {
        let is = |test: fn(i32) -> bool| team.is_some_and(test);
        let cases = [
            (Item::TEAM.eq(1), team == Some(1)),
            (Item::TEAM.ne(1), team != Some(1)),
            (Item::TEAM.is_in([0, 2]), is(|team| team != 1)),
            (Item::TEAM.is_in([0; 0]), false),
            (Item::TEAM.lt(1), is(|team| team < 1)),
            (Item::TEAM.le(1), is(|team| team <= 1)),
            (Item::TEAM.gt(1), is(|team| team > 1)),
            (Item::TEAM.ge(1), is(|team| team >= 1)),
            (Item::TEAM.is_null(), team.is_none()),
            (Item::TEAM.is_not_null(), team.is_some()),
            (!Item::TEAM.lt(1), !is(|team| team < 1)),
            (!Item::TEAM.ne(1), team == Some(1)),
            (!Rule::when(true), false),
            (!Rule::when(false), true),
            (Item::TEAM.ge(1) & Item::TEAM.le(1), team == Some(1)),
            (Item::TEAM.lt(1) | Item::TEAM.gt(1), is(|team| team != 1)),
            (
                Rule::when(true) & Item::TEAM.eq(1) | Rule::when(false),
                team == Some(1),
            ),
        ];
        for (index, (rule, expected)) in cases.into_iter().enumerate() {
            assert_eq!(
                rule.holds(&Item { team }),
                expected,
                "case {index} on {team:?}"
            );
        }
    }
}

#[test]
fn a_vote_that_orders_text_fails() {
    use assize::prelude::*;
    use assize::{Cause, ColumnValue, Ordered, Scalar};

    struct Grade(&'static str);

    impl ColumnValue for Grade {
        fn scalar(&self) -> Scalar<'_> {
            Scalar::Text(self.0.into())
        }
    }

    impl Ordered for Grade {}

    #[derive(Subject)]
    #[subject(table = "files")]
    struct File {
        grade: Grade,
    }

    #[voter(attrs = ["OPEN_FILE"], subject = File)]
    struct FileVoter;

    impl FileVoter {
        fn can_open_file(&self, _: Option<&dyn User>) -> assize::Rule<File> {
            !File::GRADE.gt(Grade("B"))
        }
    }

    let authorizer = Authorizer::manual().voter(FileVoter).build().unwrap();
    let security = authorizer.security(Token::anonymous());
    let decision = security.decide("OPEN_FILE", &File { grade: Grade("C") });
    assert_eq!(decision.cause(), Some(Cause::Failed));
    assize_tests::assert_contains(decision, "not stored as an integer");
}
