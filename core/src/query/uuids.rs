//! UUIDs, which SQLite and MySQL hold as 16 bytes or as text.

use sea_query::{Expr, ExprTrait, Func};
use uuid::Uuid;

use super::parts::{LONGEST_BOUND_LIST, TestedColumn, Typing, any_of, cast_in_postgres, constant};
use crate::authorization::SqlDialect;

/// With more UUIDs than this, their text forms are written as literals, so that each UUID binds
/// only one value.
const MOST_BOUND: usize = 8;

/// A test that selects rows looks up the four usual spellings, by index. One that is negated would
/// select whatever it missed, so it reads every spelling.
pub(super) fn one_of(test: &TestedColumn, ids: &[Uuid], is_negated: bool) -> Expr {
    let text = |text: String, postgres_type| match ids.len() {
        ..=MOST_BOUND => cast_in_postgres(text.into(), postgres_type),
        _ => constant(text),
    };
    let postgres_type = match test.typing {
        Typing::Named(name) => name,
        _ => "uuid",
    };
    let is_long = ids.len() > LONGEST_BOUND_LIST;
    let bytes = ids.iter().filter(|_| postgres_type == "uuid").map(|&id| {
        let value = match test.dialect.filter(|_| is_long) {
            Some(SqlDialect::Postgres) => constant(id.to_string()),
            Some(_) => constant(id.as_bytes().to_vec()),
            None => id.into(),
        };
        match test.dialect {
            // Without the cast, MySQL reads the bytes as text if the column is text, and most UUIDs
            // are not valid text.
            Some(SqlDialect::MySql) => value.cast_as("BINARY"),
            _ => value,
        }
    });
    let spell = |id: &Uuid| {
        let simple = id.simple();
        [
            format!("{id:x}"),
            format!("{id:X}"),
            format!("{simple:x}"),
            format!("{simple:X}"),
        ]
    };
    let texts = ids
        .iter()
        .flat_map(spell)
        .map(|spelling| text(spelling, postgres_type));
    let by_index = any_of(&test.column, bytes.chain(texts).collect());
    if !is_negated {
        return by_index;
    }
    let texts = ids.iter().map(|id| text(id.simple().to_string(), "text"));
    by_index.or(any_of(&digits(&test.column), texts.collect()))
}

/// A value that is the same for all spellings of a UUID as text. Bytes stay as they are.
pub(super) fn in_one_spelling(column: &Expr) -> Expr {
    let is_text = Func::char_length(digits(column)).gte(constant(32));
    Expr::case(is_text, digits(column))
        .finally(cast_in_postgres(column.clone(), "text"))
        .into()
}

/// The hexadecimal digits of a UUID that is stored as text, in lower case.
fn digits(column: &Expr) -> Expr {
    let lower = Expr::from(Func::lower(cast_in_postgres(column.clone(), "text")));
    ["-", "{", "}", "urn:uuid:"]
        .into_iter()
        .fold(lower, |text, extra| {
            Func::cust("replace")
                .args([text, constant(extra), constant("")])
                .into()
        })
}
