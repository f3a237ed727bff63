//! What serde makes of a value must not change what an expression means.

use assize::expression::Expression;
use assize::prelude::*;
use assize::{Foreign, Support};
use assize_tests::assert_contains;
use assize_tests::scripted::{Answer, Calls};
use serde::Serialize;
use serde_json::{Value, json};

fn evaluate(text: &str, token: Token, object: Value) -> Result<bool, String> {
    let security = Authorizer::manual().build().unwrap().security(token);
    let result = Expression::parse(text)
        .unwrap()
        .evaluate(&security, &Foreign(&object));
    result.map_err(|error| error.to_string())
}

fn compare(
    left: impl Into<Value>,
    operator: &str,
    right: impl Into<Value>,
) -> Result<bool, String> {
    let object = json!({ "left": left.into(), "right": right.into() });
    evaluate(
        &format!("object.left {operator} object.right"),
        Token::anonymous(),
        object,
    )
}

#[test]
fn numeric_strings_are_ordered_as_numbers_without_rounding() {
    let ascending = [
        "-1e400",
        "-10",
        "-9.5",
        "-1E-400",
        "0",
        "1e-400",
        ".5",
        "0.50000000000000000000000000000001",
        "+2",
        "500.00",
        "9.99e2",
        "10000.00",
        "9007199254740992",
        "9007199254740993",
        "1e400",
    ];
    for (i, left) in ascending.iter().enumerate() {
        for (j, right) in ascending.iter().enumerate() {
            assert_eq!(compare(*left, "<", *right), Ok(i < j), "{left} < {right}");
            assert_eq!(
                compare(*left, ">=", *right),
                Ok(i >= j),
                "{left} >= {right}"
            );
        }
    }
    for (left, right) in [
        ("1.0", "1"),
        ("-0", "0e9"),
        ("1e3", "001000."),
        (" 5", "5 "),
    ] {
        assert_eq!(
            (compare(left, "<=", right), compare(left, ">=", right)),
            (Ok(true), Ok(true))
        );
        assert_eq!(compare(left, "==", right), Ok(false));
    }
    for text in [
        "",
        "abc",
        "NaN",
        "1,000",
        "1e",
        "0x10",
        &format!("1e{}", "9".repeat(50)),
    ] {
        assert!(compare("500", "<", text).is_err(), "{text}");
        assert!(compare(text, "<", "500").is_err(), "{text}");
    }
    assert_eq!(compare("abc", "<", "abd"), Ok(true));
}

#[test]
fn a_large_integer_is_not_rounded_to_meet_a_fraction() {
    assert_eq!(
        compare(9_007_199_254_740_993_u64, "<=", 9_007_199_254_740_992.0),
        Ok(false)
    );
    assert_eq!(compare(2, "==", 2.0), Ok(true));
}

#[test]
fn times_are_ordered_as_instants() {
    for (earlier, later) in [
        ("2026-01-01T10:00:00+02:00", "2026-01-01T09:00:00Z"),
        ("2026-01-01T09:00:00Z", "2026-01-01T09:00:00.5Z"),
        ("2026-01-01", "2026-01-02"),
    ] {
        assert_eq!(
            (compare(earlier, "<", later), compare(later, "<", earlier)),
            (Ok(true), Ok(false))
        );
    }
}

#[derive(Attribute, Serialize)]
#[attribute(prefix = "ROLE_")]
enum Role {
    Suspended,
}

#[derive(User, Serialize)]
struct Person {
    #[user(identifier)]
    name: &'static str,
    identifier: &'static str,
    #[user(roles)]
    roles: Vec<Role>,
}

fn suspended() -> Person {
    Person {
        name: "user",
        identifier: "admin",
        roles: vec![Role::Suspended],
    }
}

#[test]
fn the_roles_and_the_identifier_come_from_the_user_trait() {
    for text in [
        "'ROLE_SUSPENDED' in user.roles",
        "user['identifier'] == 'user'",
    ] {
        assert_eq!(
            evaluate(text, Token::authenticated(suspended()), Value::Null),
            Ok(true),
            "{text}"
        );
    }
}

#[test]
fn the_user_equals_a_copy_of_itself_in_the_object() {
    #[derive(User, Serialize)]
    struct Author {
        #[user(identifier)]
        id: u8,
    }

    let by = |author: Value| json!({ "author": author, "editors": [author] });
    for (token, object) in [
        (
            Token::authenticated(Author { id: 1 }),
            by(json!(Author { id: 1 })),
        ),
        (Token::authenticated(suspended()), by(json!(suspended()))),
    ] {
        for text in [
            "object.author != user",
            "user not in object.editors",
            "user == null",
        ] {
            assert_eq!(
                evaluate(text, token.clone(), object.clone()),
                Ok(false),
                "{text}"
            );
        }
    }
    let without_fields = assize_tests::login("user", &[]);
    assert!(
        evaluate(
            "object.author != user",
            without_fields.clone(),
            by(json!({}))
        )
        .is_err()
    );
    assert_eq!(
        evaluate("user != null", without_fields, Value::Null),
        Ok(true)
    );
}

#[test]
fn an_attribute_that_no_voter_handles_is_an_error_even_if_a_veto_denies_it() {
    let misspelt = Expression::parse("not is_granted('BANED')").unwrap();
    for answer in [Answer::Abstain, Answer::Deny] {
        let veto = Calls::default().voter("veto", Support::any().veto(), answer);
        let authorizer = Authorizer::manual().voter(veto).build().unwrap();
        let security = authorizer.security(Token::anonymous());
        let awaited = assize_tests::now(misspelt.evaluate_async(&security, &()));
        for outcome in [misspelt.evaluate(&security, &()), awaited] {
            assert_contains(outcome.unwrap_err(), "no voter handles \"BANED\"");
        }
    }
}

#[derive(User, Serialize, Clone)]
struct Numbered {
    #[user(identifier)]
    id: u32,
}

#[derive(Subject, Serialize)]
struct Data<T: 'static> {
    value: T,
}

fn holds<T: Serialize + Send + Sync + 'static>(text: &str, value: T) -> bool {
    let authorizer = Authorizer::manual().build().unwrap();
    let security = authorizer.security(Token::authenticated(Numbered { id: 7 }));
    let expression = Expression::parse(text).unwrap();
    expression
        .evaluate(&security, &Data { value })
        .unwrap_or(false)
}

#[test]
fn the_user_inside_a_list_is_still_the_author() {
    assert!(!holds("object.value != user", Numbered { id: 7 }));
    assert!(!holds("object.value not in [user]", Numbered { id: 7 }));
}

#[test]
fn a_number_and_a_string_inside_lists_are_not_simply_unequal() {
    assert!(!holds("object.value != user.identifier", 7));
    assert!(!holds("object.value != [user.identifier]", [7]));
}

#[test]
fn a_time_is_not_ordered_as_text_against_one_without_an_offset() {
    assert!(!holds(
        "object.value > '2026-03-01T12:00:00Z'",
        "2026-03-01T09:00:00Z"
    ));
    assert!(!holds(
        "object.value > '2026-03-01 12:00:00'",
        "2026-03-01T09:00:00Z"
    ));
}

#[test]
fn an_infinite_number_does_not_pass_for_null() {
    let text = "object.value == null or object.value <= 500";
    assert!(!holds(text, Some(501.0)));
    assert!(!holds(text, Some(f64::INFINITY)));
}

#[test]
fn evaluating_an_unhandled_attribute_is_an_error_even_if_abstention_grants() {
    let authorizer = Authorizer::manual()
        .allow_if_all_abstain(true)
        .build()
        .unwrap();
    let expression = Expression::parse("is_granted('ADMN')").unwrap();
    let outcome = expression.evaluate(&authorizer.security(Token::anonymous()), &());
    assert!(outcome.is_err(), "{outcome:?}");
}
