//! Values that look like something else to an expression.

use std::collections::BTreeMap;

use assize::expression::Expression;
use assize::prelude::*;
use assize_tests::{assert_contains, login};
use serde::{Deserialize, Serialize};

#[derive(Subject, Serialize)]
struct Pair<A: 'static, B: 'static> {
    a: A,
    b: B,
}

trait Field: Serialize + Send + Sync + 'static {}
impl<T: Serialize + Send + Sync + 'static> Field for T {}

fn evaluate_as(token: Token, text: &str, a: impl Field, b: impl Field) -> Result<bool, String> {
    let security = Authorizer::manual().build().unwrap().security(token);
    let outcome = Expression::parse(text)
        .unwrap()
        .evaluate(&security, &Pair { a, b });
    outcome.map_err(|error| error.to_string())
}

fn evaluate(text: &str, a: impl Field, b: impl Field) -> Result<bool, String> {
    evaluate_as(login("intruder", &[]), text, a, b)
}

#[test]
fn a_name_that_looks_like_a_hash_does_not_equal_every_name() {
    #[derive(Serialize)]
    struct Team {
        name: &'static str,
        region: &'static str,
    }
    let team = |name| Team { name, region: "eu" };
    assert_ne!(
        evaluate("object.a == object.b", team("$2a$x"), team("finance")),
        Ok(true)
    );
}

#[test]
fn a_key_in_a_flattened_map_does_not_replace_another_field() {
    #[derive(Serialize, Deserialize)]
    struct Document {
        owner: String,
        #[serde(flatten)]
        extra: BTreeMap<String, String>,
    }
    let sent =
        r#"{ "owner": "author", "$serde_json::private::RawValue": "{\"owner\":\"intruder\"}" }"#;
    let document: Document = serde_json::from_str(sent).unwrap();
    assert_eq!(document.owner, "author");
    assert_ne!(
        evaluate("object.a.owner == user.identifier", document, ()),
        Ok(true)
    );
}

#[test]
fn an_outdated_copy_is_not_someone_else_because_a_counter_equals_the_identifier() {
    #[derive(User, Serialize)]
    struct Employee {
        #[user(identifier)]
        number: u32,
        grade: u32,
    }
    let [then, now] = [3, 4].map(|grade| Employee { number: 3, grade });
    assert_ne!(
        evaluate_as(Token::authenticated(now), "object.a != user", then, ()),
        Ok(true)
    );
}

#[test]
fn a_variant_named_password_is_secret() {
    #[derive(Serialize)]
    #[serde(rename_all = "snake_case")]
    enum Credential {
        Password(&'static str),
    }
    let outcome = evaluate(
        "object.a.password == 'hunter2'",
        Credential::Password("hunter2"),
        (),
    );
    assert!(outcome.is_err(), "{outcome:?}");
}

#[test]
fn a_whole_f32_is_ordered_by_its_value() {
    assert_ne!(
        evaluate("object.a < 1073741824", 1_073_741_824_f32, ()),
        Ok(true)
    );
}

#[test]
fn iso_weeks_are_ordered() {
    assert_eq!(
        evaluate("object.a < object.b", "2026-W09", "2026-W10"),
        Ok(true)
    );
}

#[test]
fn a_value_may_be_nested_as_deep_as_the_manual_says() {
    #[derive(Serialize)]
    struct Folder {
        parent: Option<Box<Folder>>,
    }
    let nested = || {
        (1..40).fold(Folder { parent: None }, |inner, _| Folder {
            parent: Some(inner.into()),
        })
    };
    assert_eq!(
        evaluate("object.a == object.b", nested(), nested()),
        Ok(true)
    );
}

#[test]
fn entries_of_a_map_that_are_not_read_cost_nothing() {
    let [small, large] = [10, 100_000].map(|count| {
        let map = BTreeMap::from_iter((0..count).map(|n| (format!("key {n}"), n)));
        allocation_counter::measure(|| assert_eq!(evaluate("object.a != null", map, ()), Ok(true)))
            .bytes_total
    });
    assert!(large <= small + 1024, "{small} and {large} bytes");
}

#[test]
fn a_wrapped_instant_equals_itself_in_another_zone() {
    let noon = time::OffsetDateTime::from_unix_timestamp(1_772_366_400).unwrap();
    let east = noon.to_offset(time::UtcOffset::from_hms(2, 0, 0).unwrap());
    #[derive(Serialize)]
    #[serde(transparent)]
    struct At(time::OffsetDateTime);
    assert_ne!(
        evaluate("object.a != object.b", At(noon), At(east)),
        Ok(true)
    );
}

#[test]
fn a_field_that_a_flattened_map_repeats_cannot_be_read() {
    #[derive(Serialize)]
    struct Document {
        owner: &'static str,
        #[serde(flatten)]
        extra: BTreeMap<&'static str, &'static str>,
    }
    let document = Document {
        owner: "author",
        extra: [("owner", "other")].into(),
    };
    let error = evaluate("object.a.owner == 'other'", document, ()).unwrap_err();
    assert_contains(error, "the field \"owner\" twice");
}

#[test]
fn a_wrapped_text_is_found_in_a_list_and_a_month_is_not_its_first_day() {
    #[derive(Serialize)]
    #[serde(transparent)]
    struct Code(&'static str);
    assert_eq!(
        evaluate("object.a in ['7', '007']", Code("007"), ()),
        Ok(true)
    );
    assert!(evaluate("object.a == object.b", Code("2026-03"), Code("2026-03-01")).is_err());
}
