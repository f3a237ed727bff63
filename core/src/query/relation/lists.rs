//! The condition of a list, on the subject's table.

use super::writer::{Direction, Place, Row, Text, Writer, all, or_row_by_row};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Atom, Condition, Formula, Plan, Shape, Table};
use crate::query::statement::Statement;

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
        let text = match (direction, shape, table.and_then(|it| it.key)) {
            (Direction::FromTheUser, Shape::Scan, _) => writer.by_scan(condition, place)?,
            (Direction::FromTheUser, _, Some(key)) => writer.by_key(condition, &key(), place)?,
            _ => writer.condition(condition, place)?,
        };
        Ok((writer, text))
    };
    let preferred = match shape {
        Shape::FromTheUser | Shape::Scan => Direction::FromTheUser,
        Shape::RowByRow => Direction::FromTheRow,
    };
    let (writer, text) = or_row_by_row(preferred, written)?;
    writer.finish_condition(&text)
}

impl Writer<'_> {
    /// With `IS TRUE`, the database probes a subquery's rows, and does not start a join at them.
    pub(super) fn by_scan(&mut self, condition: &Condition, place: Place<'_>) -> Text {
        match condition {
            Formula::All(parts) => {
                let each = parts.iter().map(|part| self.by_scan(part, place));
                Ok(all(each.collect::<Result<_, _>>()?))
            }
            _ if condition.has_leaf(|atom| matches!(atom, Atom::Via(..))) => {
                Ok(format!("(({}) IS TRUE)", self.condition(condition, place)?))
            }
            _ => self.condition(condition, place),
        }
    }
}
