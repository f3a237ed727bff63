//! What cannot become SQL is an error, and never a wider list.

use std::any::Any;

use assize::prelude::*;
use assize::testing::assert_sql_agrees;
use assize::{AuthorizerBuilder, BoxError, Cause, CountVotes, Rule, Support, Tally, Voter};
use assize_tests::{Account, assert_contains, login};
use sea_query::{PostgresQueryBuilder, Query};

#[derive(Subject, Clone, Debug, PartialEq)]
#[subject(table = "notes")]
struct Note {
    owner: String,
}

#[derive(Subject)]
struct Other;

#[voter(attrs = ["OWN", "READ", "FAIL", "WAIT", "ASTRAY"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_own(&self, user: &Account) -> Rule<Note> {
        Note::OWNER.eq(&user.name)
    }

    fn can_read(&self, _: &Account, note: &Note) -> bool {
        note.owner.is_empty()
    }

    fn can_fail(&self, _: Option<&Account>) -> Result<Rule<Note>, &'static str> {
        Err("down")
    }

    async fn can_wait(&self, _: &Account) -> Rule<Note> {
        Rule::when(true)
    }

    fn can_astray(&self, _: &Account) -> Rule<Other> {
        Rule::when(true)
    }
}

struct ByHand(Support);

impl Voter for ByHand {
    fn supports(&self) -> Support {
        self.0.clone()
    }

    fn vote(&self, _: &str, subject: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok((!subject.is::<Note>()).into())
    }
}

fn as_user(builder: AuthorizerBuilder, name: &str) -> Security {
    builder
        .voter(NoteVoter)
        .build()
        .unwrap()
        .security(login(name, &["ROLE_USER"]))
}

fn sql(security: &Security, attribute: &str) -> Result<String, AccessDenied> {
    Ok(Query::select()
        .cond_where(security.condition::<Note>(attribute)?)
        .build(PostgresQueryBuilder)
        .0)
}

#[test]
fn values_are_bound_and_voters_without_a_subject_are_constants() {
    let security = as_user(Authorizer::manual(), "o'hara");
    let text = sql(&security, "OWN").unwrap();
    assert!(
        text.contains(r#""notes"."owner" = $1"#) && !text.contains("hara"),
        "{text}"
    );
    assert_contains(sql(&security, "ROLE_USER").unwrap(), "WHERE TRUE");
    assert_contains(sql(&security, "ROLE_ADMIN").unwrap(), "WHERE FALSE");
    assert_contains(
        sql(&security.authorizer().security(Token::anonymous()), "OWN").unwrap(),
        "WHERE FALSE",
    );
    let promising = as_user(
        Authorizer::manual().voter(ByHand(Support::attributes(["OWN"]).ignores_subject())),
        "user",
    );
    assert_contains(sql(&promising, "OWN").unwrap(), "WHERE TRUE");
}

#[test]
fn a_pointer_to_the_subject_gets_the_subjects_voters() {
    let security = as_user(Authorizer::manual(), "user");
    let through_pointer = security.condition::<std::sync::Arc<Note>>("OWN").unwrap();
    assert_eq!(through_pointer, security.condition::<Note>("OWN").unwrap());
}

#[test]
fn each_obstacle_is_named() {
    struct Always;

    impl CountVotes for Always {
        fn grants(&self, _: &Tally) -> bool {
            true
        }
    }

    let plain = || as_user(Authorizer::manual(), "user");
    for (security, attribute, cause, message) in [
        (
            plain(),
            "READ",
            Cause::Failed,
            "voter NoteVoter needs the subject",
        ),
        (
            plain().authorizer().security(Token::anonymous()),
            "READ",
            Cause::Failed,
            "needs the subject",
        ),
        (
            plain(),
            "FAIL",
            Cause::Failed,
            "voter NoteVoter returned an error",
        ),
        (plain(), "WAIT", Cause::Failed, "needs the async voter"),
        (plain(), "ASTRAY", Cause::Failed, "a rule for another type"),
        (plain(), "OWM", Cause::NoVoter, "did you mean \"OWN\"?"),
        (
            as_user(Authorizer::manual(), "a\0b"),
            "OWN",
            Cause::Failed,
            "NUL",
        ),
        (
            as_user(
                Authorizer::manual().voter(ByHand(Support::any().veto())),
                "user",
            ),
            "OWN",
            Cause::Failed,
            "voter ByHand is written by hand",
        ),
        (
            as_user(Authorizer::manual().strategy(Always), "user"),
            "OWN",
            Cause::Failed,
            "not a built-in one",
        ),
    ] {
        let error = sql(&security, attribute).unwrap_err();
        assert_contains(&error, message);
        assert_eq!(error.cause(), cause);
    }
    assert_eq!(
        plain()
            .decide(
                "ASTRAY",
                &Note {
                    owner: String::new()
                }
            )
            .cause(),
        Some(Cause::Failed)
    );
}

#[tokio::test]
#[should_panic(
    expected = "the SQL selects Note { owner: \"other\" }, but:\n\"OWN\" on Note: denied"
)]
async fn the_test_kit_sees_a_query_that_is_too_wide() {
    let rows = ["user", "other"].map(|owner| Note {
        owner: owner.to_owned(),
    });
    assert_sql_agrees(
        &as_user(Authorizer::manual(), "user"),
        "OWN",
        &rows,
        async |_| rows.to_vec(),
    )
    .await;
}

#[tokio::test]
#[should_panic(expected = "equals none of `rows`")]
async fn the_test_kit_does_not_blame_the_sql_for_a_row_loaded_differently() {
    let note = |owner: &str| Note {
        owner: owner.to_owned(),
    };
    let security = as_user(Authorizer::manual(), "user");
    assert_sql_agrees(&security, "OWN", &[note("user")], async |_| vec![note("")]).await;
}
