//! An expression reads only the fields that it names, and knows what they are.

use std::collections::{BTreeMap, HashSet};
use std::net::Ipv4Addr;

use assize::expression::Expression;
use assize::prelude::*;
use assize_tests::{assert_contains, on_a_small_stack};
use chrono::{DateTime, NaiveDate, NaiveTime};
use rust_decimal::Decimal;
use serde::Serialize;
use serde_json::json;

const BCRYPT: &str = "$2y$10$N9qo8uLOickgx2ZMRZoMyeIjZAgcfl7p92ldGxad68LJZdL17lhWy";
const ARGON2: &str = "$argon2id$v=19$m=65536,t=4,p=1$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG";

#[derive(User, Serialize, Clone)]
struct Employee {
    #[user(identifier)]
    email: &'static str,
    #[user(password)]
    digest: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    desk: Option<u8>,
    teams: HashSet<u8>,
}

fn employee() -> Employee {
    Employee {
        email: "a@example.com",
        digest: "hunter2",
        desk: Some(1),
        teams: (0..20).collect(),
    }
}

#[derive(Subject, Serialize)]
struct Pair<A: 'static, B: 'static> {
    a: A,
    b: B,
}

trait Field: Serialize + Send + Sync + 'static {}
impl<T: Serialize + Send + Sync + 'static> Field for T {}

fn evaluate(text: &str, subject: &Pair<impl Field, impl Field>) -> Result<bool, String> {
    let security = Authorizer::manual()
        .build()
        .unwrap()
        .security(Token::authenticated(employee()));
    let outcome = Expression::parse(text)
        .unwrap()
        .evaluate(&security, subject);
    outcome.map_err(|error| error.to_string())
}

/// `None` is an error.
fn compare(a: impl Field, operator: &str, b: impl Field) -> Option<bool> {
    evaluate(&format!("object.a {operator} object.b"), &Pair { a, b }).ok()
}

fn is_not_the_user(a: impl Field) -> Option<bool> {
    let subject = Pair { a, b: () };
    let [direct, listed] =
        ["object.a != user", "user not in [object.a]"].map(|text| evaluate(text, &subject).ok());
    assert_eq!(direct, listed);
    direct
}

#[test]
fn unlike_objects_cannot_be_compared() {
    mod summary {
        #[derive(serde::Serialize)]
        pub(super) struct Employee {
            pub(super) email: &'static str,
        }
    }
    #[derive(Serialize)]
    struct Team {
        email: &'static str,
    }

    let email = "a@example.com";
    assert_eq!(is_not_the_user(summary::Employee { email }), None);
    assert_eq!(is_not_the_user(json!({ "email": email })), None);
    assert_eq!(
        compare(Team { email }, "==", summary::Employee { email }),
        None
    );
    assert_eq!(
        compare(json!({ "id": 7 }), "!=", json!({ "id": "7" })),
        None
    );
    assert_eq!(
        compare(json!({ "password": "a" }), "==", json!({ "password": "b" })),
        None
    );
}

#[test]
fn an_outdated_copy_is_not_taken_for_someone_else() {
    assert_eq!(is_not_the_user(employee()), Some(false));
    assert_eq!(
        is_not_the_user(Employee {
            desk: None,
            ..employee()
        }),
        None
    );
    assert_eq!(
        compare(
            json!({ "id": 7, "seen": 1 }),
            "!=",
            json!({ "id": 7, "seen": 2 })
        ),
        None
    );
    let colleague = Employee {
        email: "b@example.com",
        digest: "other",
        desk: None,
        ..employee()
    };
    assert_eq!(is_not_the_user(colleague), Some(true));
}

#[test]
fn variants_of_one_enum_differ_and_have_no_order() {
    #[derive(Serialize)]
    enum Level {
        Low,
        High,
        Custom(u8),
        Between { least: u8 },
    }

    assert_eq!(compare(Level::Low, "==", "Low"), Some(true));
    assert_eq!(compare(Level::Low, ">", Level::High), None);
    assert_eq!(
        compare(Level::Custom(1), "==", Level::Between { least: 1 }),
        Some(false)
    );
    let subject = Pair {
        a: Level::Custom(1),
        b: Level::Between { least: 1 },
    };
    assert_eq!(
        evaluate("object.a.Custom == object.b.Between.least", &subject),
        Ok(true)
    );
    assert!(evaluate("object.a.Between != 1", &subject).is_err());
}

#[test]
fn a_time_or_a_number_is_ordered_as_one_or_not_at_all() {
    assert_eq!(compare(0.1_f32, ">", 0.1), Some(false));
    assert_eq!(compare(0.1_f32, "==", 0.1), Some(true));
    assert_eq!(compare(u128::MAX, ">", i128::MAX), Some(true));
    assert_eq!(compare(f64::NAN, "!=", 1), None);
    assert_eq!(compare(NaiveTime::MIN, "<", "09:00"), Some(true));
    assert_ne!(compare(NaiveDate::MAX, "<", "2026-03-01"), Some(true));
    assert_ne!(compare(NaiveDate::MIN, ">", "-0001-01-01"), Some(true));
    assert_eq!(
        compare(Ipv4Addr::new(10, 0, 0, 10), "<", Ipv4Addr::new(10, 0, 0, 9)),
        None
    );
    for (earlier, later) in [
        ("2026-01", "2026-02"),
        ("2026-03-01T09:00:00", "2026-03-01 12:00:00"),
        ("2026-02-28T23:00:00Z", "2026-03-01"),
        ("2026-03-01", "2026-03-01T00:00:01"),
        (
            "2026-03-01 10:00:00.0 +02:00:00",
            "2026-03-01 09:00:00.0 +00:00:00",
        ),
    ] {
        let both = [compare(earlier, "<", later), compare(later, "<=", earlier)];
        assert_eq!(both, [Some(true), Some(false)], "{earlier}");
    }
    for (one, other) in [
        ("31/12/2025", "01/01/2026"),
        ("1.10.0", "1.9.0"),
        ("2026-03-01", "never"),
        ("2026-03-01", "12:00"),
        ("2026-03-01T01:00:00+02:00", "2026-03-01"),
    ] {
        assert_eq!(compare(one, "<", other), None, "{one}");
    }
}

#[test]
fn two_spellings_of_one_value_are_not_called_different() {
    let instant = |text| DateTime::parse_from_rfc3339(text).unwrap();
    let (east, utc) = ("2026-03-01T14:00:00+02:00", "2026-03-01T12:00:00Z");
    assert_eq!(compare(instant(east), "!=", instant(utc)), Some(false));
    assert_eq!(
        compare(instant(east), "!=", "2026-03-01T14:00:00Z"),
        Some(true)
    );
    let noon = time::OffsetDateTime::from_unix_timestamp(1_772_366_400).unwrap();
    assert_eq!(
        compare(
            noon.to_offset(time::UtcOffset::from_hms(2, 0, 0).unwrap()),
            "!=",
            noon
        ),
        Some(false)
    );
    assert_eq!(compare(noon, "<=", utc), Some(true));
    assert_eq!(
        compare(Decimal::new(1000, 2), "!=", Decimal::new(10, 0)),
        None
    );
    assert_eq!(compare(Decimal::new(1000, 2), "!=", "11"), Some(true));
    assert_eq!(
        compare(
            uuid::Uuid::max(),
            "!=",
            "FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF"
        ),
        None
    );
}

#[test]
fn a_hash_is_secret_wherever_it_lies_and_a_title_is_not() {
    for hash in [BCRYPT, ARGON2, "hunter2"] {
        let subject = Pair {
            a: [hash],
            b: BTreeMap::from([("old", [[hash]])]),
        };
        for text in [
            "object.a[0] > '$'",
            "'x' not in object.a",
            "object.a != ['x']",
            "object.b.old[0][0] != ''",
            "[object.a][0][0] != ''",
        ] {
            assert!(evaluate(text, &subject).is_err(), "{text}");
        }
    }
    for title in ["$argon2 or bcrypt?", "$2a$ a month", "$argon2id$ explained"] {
        assert_eq!(compare(title, "==", title), Some(true));
    }
}

#[test]
fn a_field_that_is_not_read_costs_nothing() {
    let [small, large] = [10, 1_000_000].map(|bytes| {
        let subject = Pair {
            a: vec![0_u8; bytes],
            b: "a@example.com",
        };
        let text =
            "object and object.a != null and object.a[3] == 0 and object.b == user.identifier";
        allocation_counter::measure(|| assert_eq!(evaluate(text, &subject), Ok(true))).bytes_total
    });
    assert!(large <= small + 1024, "{small} and {large} bytes");

    let unwritable = BTreeMap::from([((1, 2), 3)]);
    assert_eq!(
        evaluate(
            "object.b == 1",
            &Pair {
                a: unwritable,
                b: 1
            }
        ),
        Ok(true)
    );
}

#[test]
fn what_an_evaluation_reads_is_limited_as_a_whole() {
    let text = "1 in object.a or 1 in object.b";
    assert_eq!(
        evaluate(
            text,
            &Pair {
                a: vec![0_u8; 499_999],
                b: vec![0_u8; 499_999]
            }
        ),
        Ok(false)
    );
    let error = evaluate(
        text,
        &Pair {
            a: vec![0_u8; 500_000],
            b: vec![0_u8; 499_999],
        },
    )
    .unwrap_err();
    assert_contains(error, "more than 1000000 values");

    let nested = |depth| (0..depth).fold(json!(1), |inner, _| json!([inner]));
    on_a_small_stack(|| {
        assert_eq!(compare(nested(63), "==", nested(63)), Some(true));
        assert_eq!(compare(nested(64), "==", nested(64)), None);
    });
}

#[test]
fn the_deepest_expressions_fit_in_the_deepest_checks() {
    let around = |inner: &str| {
        (0..28).fold(inner.to_owned(), |inner, _| {
            format!("false or true and [{inner}] == [true]")
        })
    };
    let level = |depth: u8| match depth {
        32 => around("object.a == object.b"),
        _ => around(&format!("is_granted('L{}', object)", depth + 1)),
    };
    type Deep = Pair<serde_json::Value, serde_json::Value>;
    let nested = || (0..63).fold(json!(1), |inner, _| json!({ "a": inner }));
    let subject = Pair {
        a: nested(),
        b: nested(),
    };
    on_a_small_stack(|| {
        let (mut at_once, mut awaited) = (Authorizer::manual(), Authorizer::manual());
        for depth in 0..=32 {
            let (expression, name) = (
                Expression::parse(&level(depth)).unwrap(),
                format!("L{depth}"),
            );
            at_once = at_once.voter(expression.voter::<Deep>(name.clone()));
            awaited = awaited.voter(expression.async_voter::<Deep>(name));
        }
        for builder in [at_once, awaited] {
            let guest = builder.build().unwrap().security(Token::anonymous());
            assert!(assize_tests::now(guest.is_granted_async("L0", &subject)));
            assert!(assize_tests::now(guest.decide_async("L0", &subject)).is_granted());
        }
    });
}
