//! The condition of a list, on the subject's table.

use super::writer::{Direction, Place, Row, Writer, unless_too_large};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Condition, Plan, Table};
use crate::query::statement::Statement;

/// Both select the same rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::query) enum Shape {
    /// Finds all that the user may see. Its cost grows with that.
    FromTheUser,
    /// Checks each row that the query looks at, which soon fills a page if most rows pass.
    RowByRow,
}

pub(in crate::query) fn list(
    (plan, condition): (&Plan, &Condition),
    (table, alias): (Option<&Table>, Option<&str>),
    shape: Shape,
    dialect: SqlDialect,
) -> Result<Statement, &'static str> {
    let row = alias
        .or(table.map(|it| it.name))
        .map_or(Row::Table, Row::Named);
    let written = |direction| {
        let mut writer = Writer::new(plan, dialect);
        // Only the `relations` command leaves the user unknown.
        let place = Place {
            user: Some(Row::Named("you")),
            ..Place::new(row, direction)
        };
        let text = match table.and_then(|it| it.key) {
            Some(key) if direction == Direction::FromTheUser => {
                writer.by_key(condition, &key(), place)?
            }
            _ => writer.condition(condition, place)?,
        };
        Ok((writer, text))
    };
    let preferred = match shape {
        Shape::FromTheUser => Direction::FromTheUser,
        Shape::RowByRow => Direction::FromTheRow,
    };
    let (writer, text) = unless_too_large(preferred, written)?;
    writer.finish_condition(&text)
}
