//! What values mean. Where PHP would convert between types, this is an error: `!=` would be true.

use std::cmp::Ordering;

use serde_json::Value;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::EvaluationError;
use super::decimal::Decimal;
use super::syntax::Comparison;
use crate::identity::User;
use crate::name::Quoted;

type Outcome<T> = Result<T, EvaluationError>;

/// Without case and underscores.
const SECRET_FIELDS: [&str; 5] = [
    "password",
    "passwordhash",
    "hashedpassword",
    "plainpassword",
    "salt",
];

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}

/// Null and objects count, for `user and user.active`.
pub(super) fn truth(value: &Value) -> Outcome<bool> {
    match value {
        Value::Bool(truth) => Ok(*truth),
        Value::Null => Ok(false),
        Value::Object(_) => Ok(true),
        other => Err(EvaluationError(format!(
            "{} is neither true nor false",
            kind(other)
        ))),
    }
}

/// Removes passwords, hashes and salts, by their names and by their values.
pub(super) fn without_secrets(mut value: Value, user: Option<&dyn User>) -> Value {
    fn strip(value: &mut Value, known: &[Option<&str>]) {
        let is_secret = |value: &Value| {
            value.as_str().is_some_and(|text| {
                !text.is_empty() && known.contains(&Some(text))
                    || ["$2a$", "$2b$", "$2y$", "$argon2"]
                        .iter()
                        .any(|start| text.starts_with(start))
            })
        };
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| strip(item, known)),
            Value::Object(fields) => {
                fields.retain(|name, field| {
                    !SECRET_FIELDS.contains(&&*name.replace('_', "").to_lowercase())
                        && !is_secret(field)
                });
                fields.values_mut().for_each(|field| strip(field, known));
            }
            _ => {}
        }
    }
    strip(
        &mut value,
        &[
            user.and_then(User::password_hash),
            user.and_then(User::salt),
            user.and_then(User::totp_secret),
        ],
    );
    value
}

pub(super) fn member(of: &Value, key: &Value) -> Outcome<Value> {
    let (found, name) = match key {
        Value::String(name) => (of.get(name), Quoted(name).to_string()),
        index => (
            index
                .as_u64()
                .and_then(|index| of.get(usize::try_from(index).ok()?)),
            "at this index".to_owned(),
        ),
    };
    found
        .cloned()
        .ok_or_else(|| EvaluationError(format!("{} has no readable field {name}", kind(of))))
}

fn unlike(left: &Value, right: &Value) -> EvaluationError {
    EvaluationError(format!(
        "{} cannot be compared so with {}",
        kind(left),
        kind(right)
    ))
}

/// Decimals and times come through serde as text, whose order is not theirs.
fn order_of_text(left: &str, right: &str) -> Outcome<Ordering> {
    let instant = |text| OffsetDateTime::parse(text, &Rfc3339).ok();
    let order = match (Decimal::parse(left), Decimal::parse(right)) {
        (Some(left), Some(right)) => left.order(&right),
        (None, None) => Some(match (instant(left), instant(right)) {
            (Some(left), Some(right)) => left.cmp(&right),
            (Some(_), None) | (None, Some(_)) if left.contains(':') && right.contains(':') => {
                return Err(EvaluationError(
                    "a time can be ordered only against a date, or a time such as '2026-03-01T12:00:00Z'".to_owned(),
                ));
            }
            _ => left.cmp(right),
        }),
        _ => None,
    };
    order.ok_or_else(|| {
        EvaluationError("a numeric string can be ordered only against another".to_owned())
    })
}

fn order(left: &Value, right: &Value) -> Outcome<Ordering> {
    match (left, right) {
        (Value::String(left), Value::String(right)) => order_of_text(left, right),
        // Not as floats, which would make large identifiers equal.
        (Value::Number(left), Value::Number(right)) => {
            order_of_text(&left.to_string(), &right.to_string())
        }
        _ => Err(unlike(left, right)),
    }
}

fn equal(left: &Value, right: &Value) -> Outcome<bool> {
    match (left, right) {
        (Value::Number(_), Value::Number(_)) => Ok(order(left, right)?.is_eq()),
        (Value::Array(left), Value::Array(right)) if left.len() == right.len() => {
            let mut pairs = left.iter().zip(right);
            pairs.try_fold(true, |same, (left, right)| Ok(same && equal(left, right)?))
        }
        _ if left.is_null() || right.is_null() || kind(left) == kind(right) => Ok(left == right),
        _ => Err(unlike(left, right)),
    }
}

fn contains(list: &Value, item: &Value) -> Outcome<bool> {
    let mut members = list
        .as_array()
        .ok_or_else(|| EvaluationError(format!("`in` needs a list, and not {}", kind(list))))?
        .iter();
    members.try_fold(false, |found, member| Ok(found || equal(item, member)?))
}

pub(super) fn compare(left: &Value, operator: Comparison, right: &Value) -> Outcome<bool> {
    Ok(match operator {
        Comparison::Equal => equal(left, right)?,
        Comparison::NotEqual => !equal(left, right)?,
        Comparison::Identical => equal(left, right)? && left == right,
        Comparison::NotIdentical => !equal(left, right)? || left != right,
        Comparison::Less => order(left, right)?.is_lt(),
        Comparison::LessOrEqual => order(left, right)?.is_le(),
        Comparison::Greater => order(left, right)?.is_gt(),
        Comparison::GreaterOrEqual => order(left, right)?.is_ge(),
        Comparison::In => contains(right, left)?,
        Comparison::NotIn => !contains(right, left)?,
    })
}
