//! Chooses the shape of a list from the rows at both ends of its table.
//!
//! One end would mislead, since a user who sees little may well have made the newest rows.

use super::writer::{Direction, Place, Row as RowName, Text, Writer};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Condition, Key, Plan, Row, Shape};
use crate::query::statement::Statement;

/// This many rows at each end are checked one by one. If at most one of them all is denied, the
/// shape is `RowByRow`.
const CHECKED: usize = 4;
/// This many rows at each end are scanned. If at least two at each end are granted, the shape is
/// `Scan`.
const SCANNED: usize = 256;

pub(super) fn query(
    plan: &Plan,
    condition: &Condition,
    key: &Key,
    dialect: SqlDialect,
) -> Result<Statement, &'static str> {
    let mut writer = Writer::new(plan, dialect);
    let row = writer.new_row();
    let check = writer.condition(condition, Place::new(row, Direction::FromTheRow))?;
    let probe = writer.by_scan(condition, Place::new(row, Direction::FromTheUser))?;
    let checked = writer.both_ends(key, row, CHECKED)?;
    let scanned = writer.both_ends(key, row, SCANNED)?;
    writer.finish_query(&format!(
        "SELECT CASE \
         WHEN NOT EXISTS (SELECT 1 FROM {checked} WHERE ({check}) IS NOT TRUE LIMIT 1 OFFSET 1) THEN 'most' \
         WHEN (SELECT SUM(_assize_end) > 1 AND SUM(1 - _assize_end) > 1 FROM {scanned} WHERE {probe}) THEN 'some' END"
    ))
}

pub(super) fn shape(answer: &[Row]) -> Option<Shape> {
    Some(match answer.first()?.first()?.as_deref() {
        Some(b"most") => Shape::RowByRow,
        Some(_) => Shape::Scan,
        None => Shape::FromTheUser,
    })
}

impl Writer<'_> {
    /// A derived table with the first and the last `count` rows. Its outer `LIMIT` keeps the
    /// database from copying the subqueries into each half.
    fn both_ends(&mut self, key: &Key, row: RowName<'_>, count: usize) -> Text {
        let (table, name) = (self.table(key, row)?, self.row_name(row, key.table_name)?);
        let columns = key.columns.iter().map(|it| self.column(row, it));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let [last, first] = [(1, " DESC"), (0, " ASC")].map(|(end, order)| {
            let order = columns.join(&format!("{order}, ")) + order;
            format!("SELECT * FROM (SELECT {end} AS _assize_end, * FROM {table} ORDER BY {order} LIMIT {count}) part")
        });
        Ok(format!(
            "({last} UNION ALL {first} LIMIT {}) {name}",
            2 * count
        ))
    }
}
