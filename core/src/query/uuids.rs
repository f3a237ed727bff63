//! UUIDs, which SQLite and MySQL hold as 16 bytes or as text.

use sea_query::{Expr, ExprTrait, Func};
use uuid::Uuid;

use super::parts::{any_of, cast_in_postgres, constant};
use crate::authorization::SqlDialect;

/// Past this, the texts are written out, so that a long list binds one value for each UUID.
const MOST_BOUND: usize = 8;

/// A test that selects rows looks up the four usual spellings, by index. One that is negated would
/// select whatever it missed, so it reads every spelling.
pub(super) fn one_of(
    column: &Expr,
    ids: &[Uuid],
    is_negated: bool,
    dialect: Option<SqlDialect>,
) -> Expr {
    let text = |text: String, postgres_type| match ids.len() {
        ..=MOST_BOUND => cast_in_postgres(text.into(), postgres_type),
        _ => constant(text),
    };
    let bytes = ids.iter().map(|&id| match dialect {
        // Or a text column would have the bytes read as text, which is an error for most.
        Some(SqlDialect::MySql) => Expr::from(id).cast_as("BINARY"),
        _ => id.into(),
    });
    if !is_negated {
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
            .map(|spelling| text(spelling, "uuid"));
        return any_of(column, bytes.chain(texts).collect());
    }
    let lower = Expr::from(Func::lower(cast_in_postgres(column.clone(), "text")));
    let digits = ["-", "{", "}", "urn:uuid:"]
        .into_iter()
        .fold(lower, |text, extra| {
            Func::cust("replace")
                .args([text, constant(extra), constant("")])
                .into()
        });
    let texts = ids.iter().map(|id| text(id.simple().to_string(), "text"));
    one_of(column, ids, false, dialect).or(any_of(&digits, texts.collect()))
}
