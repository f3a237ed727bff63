//! Compares values. Where PHP would convert between types, the comparison is an error, because
//! treating the values as unequal would make `!=` true.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::decimal::Decimal;
use super::error::{EvaluationError, Outcome};
use super::moment::Moment;
use super::syntax::Comparison;
use crate::identity::User;
use crate::identity::value::{Object, Value};

/// A value as a condition. Null is false and an object is true, for `user and user.active`.
pub(super) fn truth(value: &Value) -> Outcome<bool> {
    match value {
        Value::Bool(truth) => Ok(*truth),
        Value::Null => Ok(false),
        Value::Object(_) => Ok(true),
        other => Err(EvaluationError(format!(
            "{} is neither true nor false",
            other.kind()
        ))),
    }
}

fn error<T>(why: &str) -> Outcome<T> {
    Err(EvaluationError(why.to_owned()))
}

fn incomparable<T>(left: &Value, right: &Value) -> Outcome<T> {
    error(&format!(
        "{} cannot be compared so with {}",
        left.kind(),
        right.kind()
    ))
}

#[derive(Clone, Copy)]
pub(super) struct Comparer<'a> {
    operator: Comparison,
    user: Option<&'a dyn User>,
    /// A secret inside an object is no error, so that a user can be compared as a whole.
    is_in_an_object: bool,
}

impl<'a> Comparer<'a> {
    pub(super) fn new(operator: Comparison, user: Option<&'a dyn User>) -> Self {
        Self {
            operator,
            user,
            is_in_an_object: false,
        }
    }

    pub(super) fn holds(self, left: &Value, right: &Value) -> Outcome<bool> {
        Ok(match self.operator {
            Comparison::Equal | Comparison::Identical => self.equal(left, right)?,
            Comparison::NotEqual | Comparison::NotIdentical => !self.equal(left, right)?,
            Comparison::Less => order(left, right)?.is_lt(),
            Comparison::LessOrEqual => order(left, right)?.is_le(),
            Comparison::Greater => order(left, right)?.is_gt(),
            Comparison::GreaterOrEqual => order(left, right)?.is_ge(),
            Comparison::In => self.contains(right, left)?,
            Comparison::NotIn => !self.contains(right, left)?,
        })
    }

    fn contains(self, list: &Value, item: &Value) -> Outcome<bool> {
        let Some(members) = list.items() else {
            return error(&format!("`in` needs a list, and not {}", list.kind()));
        };
        // An equal member makes the result true, even if others cannot be compared.
        let mut found = Ok(false);
        for member in members {
            match self.equal(item, member) {
                Ok(true) => return Ok(true),
                other => found = found.and(other),
            }
        }
        found
    }

    fn equal(self, left: &Value, right: &Value) -> Outcome<bool> {
        use Value::{Bool, Formatted, Integer, List, Null, Real, Secret, Set, Skipped, String};
        match (left, right) {
            (Secret(_), _) | (_, Secret(_)) if self.is_in_an_object => Ok(left == right),
            (Secret(_), _) | (_, Secret(_)) => incomparable(left, right),
            (Null | Skipped, other) | (other, Null | Skipped) => {
                Ok(matches!(other, Null | Skipped))
            }
            (Bool(_), Bool(_)) | (String(_), String(_)) => Ok(left == right),
            (Integer(_), Real(_)) | (Real(_), Integer(_))
                if matches!(
                    self.operator,
                    Comparison::Identical | Comparison::NotIdentical
                ) =>
            {
                Ok(false)
            }
            (Integer(_) | Real(_), Integer(_) | Real(_)) => Ok(order(left, right)?.is_eq()),
            (String(left) | Formatted(left), String(right) | Formatted(right)) => {
                equal_formatted(left, right)
            }
            (List(left), List(right)) => self.equal_lists(left.iter(), right.iter()),
            (List(left) | Set(left), List(right) | Set(right)) => {
                self.equal_lists(sorted(left), sorted(right))
            }
            (Value::Object(left), Value::Object(right)) => self.equal_objects(left, right),
            _ => incomparable(left, right),
        }
    }

    fn equal_lists<'v, I: ExactSizeIterator<Item = &'v Value>>(
        self,
        left: I,
        right: I,
    ) -> Outcome<bool> {
        if left.len() != right.len() {
            return Ok(false);
        }
        for (left, right) in left.zip(right) {
            if !self.equal(left, right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn equal_objects(self, left: &Object, right: &Object) -> Outcome<bool> {
        if left
            .type_name
            .zip(right.type_name)
            .is_some_and(|(left, right)| left != right)
        {
            return error("objects of different types cannot be compared; compare their ids");
        }
        if !has_the_fields_of(left, right) || !has_the_fields_of(right, left) {
            return match left.is_variant && right.is_variant {
                true => Ok(false),
                false => {
                    error("objects with different fields cannot be compared; compare their ids")
                }
            };
        }
        let inner = Self {
            is_in_an_object: true,
            ..self
        };
        let (mut by_key, mut by_the_rest) = (Tally::default(), Tally::default());
        let (mut has_an_equal_key, mut secrets_differ) = (false, false);
        let is_a_key = |name: &str, field| match left.fields.contains_key("id") {
            true => name == "id",
            false => self.is_the_identifier(field),
        };
        for (name, one) in &left.fields {
            let other = right.fields.get(name).unwrap_or(&Value::Skipped);
            match (one, other) {
                (Value::Secret(None), _) | (_, Value::Secret(None)) => {}
                _ if is_a_key(name, one) || is_a_key(name, other) => {
                    let is_equal = inner.equal(one, other);
                    has_an_equal_key |= matches!(is_equal, Ok(true));
                    by_key.add(is_equal);
                }
                (Value::Secret(_), _) | (_, Value::Secret(_)) => secrets_differ |= one != other,
                _ => by_the_rest.add(inner.equal(one, other)),
            }
        }
        match (by_key.0, by_the_rest.0) {
            // Without an id, different secrets mean different objects, since a name can look like a
            // hash. With an id, the secrets are ignored.
            (None, _) if secrets_differ => Ok(false),
            (None, None) if self.is_in_an_object => Ok(true),
            (None, None) => error("these objects have no readable field to compare"),
            (Some(Ok(false)), _) | (_, Some(Ok(false))) if has_an_equal_key => error(
                "two objects have the same id but differ, so one may be outdated; compare their ids",
            ),
            (Some(Ok(true)) | None, Some(rest)) => rest,
            (Some(key), _) => key,
        }
    }

    fn is_the_identifier(self, field: &Value) -> bool {
        let text = number(field).or(field.text().map(Cow::from));
        self.user
            .zip(text)
            .is_some_and(|(user, text)| user.identifier() == text)
    }
}

/// Whether a group of fields is equal. One that differs makes the result false, even if others
/// cannot be compared.
#[derive(Default)]
struct Tally(Option<Outcome<bool>>);

impl Tally {
    fn add(&mut self, next: Outcome<bool>) {
        if matches!(next, Ok(false)) || matches!(self.0, None | Some(Ok(true))) {
            self.0 = Some(next);
        }
    }
}

fn has_the_fields_of(one: &Object, other: &Object) -> bool {
    let mut fields = other.fields.iter();
    fields.all(|(name, value)| *value == Value::Skipped || one.fields.contains_key(name))
}

fn sorted(items: &[Value]) -> std::vec::IntoIter<&Value> {
    let mut items = Vec::from_iter(items);
    items.sort_by_cached_key(|item| {
        item.text()
            .map_or_else(|| format!("{item:?}"), str::to_owned)
    });
    items.into_iter()
}

/// Compares texts of which at least one comes from a type that may spell one value in several ways.
fn equal_formatted(left: &str, right: &str) -> Outcome<bool> {
    if left == right {
        return Ok(true);
    }
    if let Some((left, right)) =
        Moment::parse(left).and_then(|left| Some((left, Moment::parse(right)?)))
    {
        return left.equals(&right).map_or_else(|| error(UNLIKE_TIMES), Ok);
    }
    let is_one_number = order_of_numbers(left, right).is_some_and(Ordering::is_eq);
    if is_one_number || uuid_digits(left).is_some_and(|left| Some(left) == uuid_digits(right)) {
        return error("these may be two spellings of one value; for numbers, use `<=` and `>=`");
    }
    Ok(false)
}

fn uuid_digits(text: &str) -> Option<u128> {
    let digits = text.replace('-', "");
    u128::from_str_radix(&digits, 16)
        .ok()
        .filter(|_| digits.len() == 32)
}

fn number(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::Integer(number) => Some(number.to_string().into()),
        Value::Real(text) => Some(text.into()),
        _ => None,
    }
}

/// Compares as decimals, because floats would make large identifiers equal.
fn order_of_numbers(left: &str, right: &str) -> Option<Ordering> {
    Decimal::parse(left)?.order(&Decimal::parse(right)?)
}

const UNLIKE_TIMES: &str =
    "these times are of different kinds, or their order depends on the time zone";

fn order(left: &Value, right: &Value) -> Outcome<Ordering> {
    if let (Value::Integer(left), Value::Integer(right)) = (left, right) {
        return Ok(left.cmp(right));
    }
    if let Some((left, right)) = number(left).zip(number(right)) {
        return order_of_numbers(&left, &right)
            .map_or_else(|| error("a number is infinite or NaN"), Ok);
    }
    let Some((one, other)) = left.text().zip(right.text()) else {
        return incomparable(left, right);
    };
    if Decimal::parse(one).is_some() || Decimal::parse(other).is_some() {
        let order = order_of_numbers(one, other);
        return order.map_or_else(
            || error("a numeric string can be ordered only against another"),
            Ok,
        );
    }
    if let Some((one, other)) = Moment::parse(one).zip(Moment::parse(other)) {
        return one.order(&other).map_or_else(|| error(UNLIKE_TIMES), Ok);
    }
    // Dates in other forms, versions and addresses have an order, and it is not that of their text.
    let is_a_word = |value: &Value| matches!(value, Value::String(text) if !text.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c)));
    match is_a_word(left) && is_a_word(right) {
        true => Ok(one.cmp(other)),
        false => {
            error("only numbers, words, and times such as '2026-03-01T12:00:00Z' can be ordered")
        }
    }
}
