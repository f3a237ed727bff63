use std::any::Any;

use assize::expression::Expression;
use assize::http::{AccessRule, Firewall, HttpBasic};
use assize::prelude::*;
use assize::{AsyncVoter, BoxError, Cause, Strategy, Support, async_trait};
use assize_tests::client::Client;
use assize_tests::site::{World, rule, serve};
use assize_tests::users::PASSWORD;
use assize_tests::{assert_contains, login, now};
use serde::Serialize;

#[derive(User, Serialize)]
struct Employee {
    #[user(identifier)]
    id: u64,
    #[user(password)]
    digest: String,
    #[user(salt)]
    pepper: String,
    #[user(totp_secret)]
    seed: String,
}

#[derive(Subject, Serialize)]
struct Report {
    owner: u64,
    password: &'static str,
    #[serde(skip)]
    is_shared: bool,
}

struct Sharing;

#[async_trait]
impl AsyncVoter for Sharing {
    fn supports(&self) -> Support {
        Support::attributes(["read"]).subject::<Report>()
    }

    async fn vote(
        &self,
        _: &str,
        report: &(dyn Any + Send + Sync),
        _: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        Ok(report.downcast_ref::<Report>().unwrap().is_shared.into())
    }
}

fn employee() -> Token {
    Token::authenticated(Employee {
        id: u64::MAX,
        digest: "hunter2".into(),
        pepper: "hunter3".into(),
        seed: "hunter4".into(),
    })
}

fn report(owner: u64, is_shared: bool) -> Report {
    Report {
        owner,
        password: "hunter4",
        is_shared,
    }
}

#[test]
fn is_granted_passes_the_typed_subject_to_async_voters_too() {
    let expression =
        Expression::parse("is_granted('read', object) or object.owner == user.id").unwrap();
    let unhandled = Expression::parse("not is_granted('baned')").unwrap();
    let builder = Authorizer::manual()
        .voter(Sharing)
        .voter(expression.async_voter::<Report>("OPEN"))
        .voter(unhandled.voter::<()>("ENTER"));
    let security = builder.build().unwrap().security(employee());
    for (report, expected) in [
        (report(1, true), true),
        (report(u64::MAX, false), true),
        (report(u64::MAX - 1, false), false),
    ] {
        assert_eq!(
            now(expression.evaluate_async(&security, &report)).unwrap(),
            expected
        );
        assert_eq!(now(security.is_granted_async("OPEN", &report)), expected);
        assert_contains(
            expression.evaluate(&security, &report).unwrap_err(),
            "needs the async voter",
        );
    }
    assert_eq!(
        security
            .deny_unless_granted("ENTER", &())
            .unwrap_err()
            .cause(),
        Cause::Failed
    );
}

#[test]
fn secrets_and_doubtful_values_are_errors() {
    let authorizer = Authorizer::manual().build().unwrap();
    let evaluate = |text, token| {
        Expression::parse(text)
            .unwrap()
            .evaluate(&authorizer.security(token), &report(1, false))
    };
    for (text, message) in [
        ("user.digest != ''", "no readable field \"digest\""),
        ("user['pepper'] != ''", "no readable field"),
        ("user.seed != ''", "no readable field"),
        ("object.password > 'a'", "no readable field"),
        ("object.onwer != 1", "no readable field"),
        (
            "object.owner != '1'",
            "a number cannot be compared so with a string",
        ),
        ("object.owner not in ['1']", "cannot be compared"),
        ("not object.owner", "neither true nor false"),
        ("request.method != 'GET'", "only in access rules"),
    ] {
        let error = evaluate(text, employee()).unwrap_err().to_string();
        assert!(
            error.contains(message) && !error.contains("hunter"),
            "{error}"
        );
    }
    assert!(evaluate("user.id != 1", Token::anonymous()).is_err());
    assert!(
        evaluate(
            "user.identifier == 'user' and user.roles[0] == 'A' and role_names == ['A']",
            login("user", &["A"])
        )
        .unwrap()
    );
}

#[test]
fn syntax_errors_point_into_the_text_and_size_is_bounded() {
    for (text, column, message) in [
        ("'é' = 1".to_owned(), 5, "write `==`"),
        (
            "is_granted('A', object.post)".to_owned(),
            17,
            "must be `object`",
        ),
        (
            "request.headers.get('Cookie')".to_owned(),
            21,
            "holds credentials",
        ),
        ("user.isAdmin()".to_owned(), 13, "methods cannot be called"),
        ("(".repeat(40), 33, "at most 32 deep"),
        (
            format!("{}user{}", "(".repeat(20), ".a.a.a.a.a.a.a.a)".repeat(20)),
            365,
            "at most 32 deep",
        ),
        ("!".repeat(40), 33, "at most 32 deep"),
        (" ".repeat(5000), 4097, "at most 4096 bytes"),
    ] {
        let error = Expression::parse(&text).unwrap_err();
        assert_contains(&error, message);
        assert_eq!(error.column(), column, "{error}");
    }
    assert!(Expression::parse(&format!("{}true", "false or ".repeat(400))).is_ok());
}

#[tokio::test]
async fn in_a_rule_it_is_one_more_vote_and_an_error_refuses() {
    let status = async |strategy, rule, name| {
        let layer = World::default().bare(Authorizer::manual().strategy(strategy).build().unwrap());
        let app = serve(
            layer
                .firewall(Firewall::new("main").http_basic(HttpBasic::new()))
                .access_control(rule),
        );
        Client::new(&app)
            .get("/a")
            .header("x-team", "red")
            .basic(name, PASSWORD)
            .await
            .status
    };
    let both = |expression| rule("^/", "ROLE_ADMIN").allow_if(expression);
    for (strategy, expression, for_user, for_admin) in [
        (
            Strategy::Affirmative,
            "request.headers['X-Team'] == 'red' and request.path == '/a'",
            200,
            200,
        ),
        (Strategy::Affirmative, "false", 403, 200),
        (Strategy::Unanimous, "true", 403, 200),
        (Strategy::Unanimous, "false", 403, 403),
        (Strategy::Unanimous, "request['headers'] != null", 403, 500),
    ] {
        assert_eq!(
            (
                status(strategy, both(expression), "user").await,
                status(strategy, both(expression), "admin").await
            ),
            (for_user, for_admin)
        );
    }
    for (alone, expected) in [("true", 200), ("false", 403), ("not user.banned", 500)] {
        let rule = AccessRule::new().allow_if(alone);
        assert_eq!(status(Strategy::Affirmative, rule, "user").await, expected);
    }
}
