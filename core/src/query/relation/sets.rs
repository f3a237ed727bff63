//! Queries for all the keys in a set, which start at the user.

use super::join::Join;
use super::keys::columns;
use super::writer::{Direction, Place, Text, Writer, all};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Atom, Condition, Formula, Key, Set};

/// SQLite allows 500 parts in one `UNION`.
const MOST_BRANCHES: usize = 32;

/// Splits a condition into alternatives whose `OR` equals it. A database finds an index for each,
/// where it would scan the table for their `OR`.
pub(super) fn branches(condition: &Condition) -> Vec<Condition> {
    let split = match condition {
        Formula::Constant(false) => Vec::new(),
        Formula::Any(parts) => parts.iter().flat_map(branches).collect(),
        // Split on the last `Any`, because the earlier ones are vetoes.
        Formula::All(parts)
            if let Some((index, choice)) = parts
                .iter()
                .enumerate()
                .rfind(|(_, it)| matches!(it, Formula::Any(_))) =>
        {
            let others = parts.iter().enumerate().filter(|(at, _)| *at != index);
            let with_the_others = |branch| {
                Formula::join(
                    true,
                    others.clone().map(|(_, it)| it.clone()).chain([branch]),
                )
            };
            branches(choice).into_iter().map(with_the_others).collect()
        }
        _ => vec![condition.clone()],
    };
    if split.len() > MOST_BRANCHES {
        vec![condition.clone()]
    } else {
        split
    }
}

impl Writer<'_> {
    /// SQL that holds if the row's `own` columns are a key in the set.
    pub(super) fn is_in_set(&mut self, own: &Key, set: &Set, place: Place<'_>) -> Text {
        let mut key = self.key(own, place)?;
        let inner = Place {
            direction: Direction::FromTheUser,
            is_in_a_derived_table: true,
            ..place
        };
        let query = match &set.cycle {
            Some(cycle) => {
                key.extend(self.carried_user(set, place.user)?);
                self.keys_from_the_user(set, cycle, inner)?
            }
            None => self.keys(&set.key, &set.condition, inner)?,
        };
        Ok(self.is_among(&key, &query, set.depends_on_user, place))
    }

    /// Writes an `OR` of subqueries as `key IN (... UNION ALL ...)`, because the `OR` would make
    /// the database scan the table.
    pub(super) fn by_key(&mut self, condition: &Condition, key: &Key, place: Place<'_>) -> Text {
        match condition {
            Formula::All(parts) => {
                let each = parts.iter().map(|part| self.by_key(part, key, place));
                Ok(all(each.collect::<Result<_, _>>()?))
            }
            Formula::Any(_) if condition.has_leaf(|atom| matches!(atom, Atom::Via(..))) => {
                let keys = self.keys(
                    key,
                    condition,
                    Place {
                        is_in_a_derived_table: true,
                        ..place
                    },
                )?;
                let own = self.key(key, place.on(place.selected()))?;
                Ok(self.is_among(&own, &keys, true, place))
            }
            _ => self.condition(condition, place),
        }
    }

    /// The keys of the rows for which the condition holds.
    fn keys(&mut self, key: &Key, condition: &Condition, place: Place<'_>) -> Text {
        let mut selects = Vec::new();
        let branches = Some(branches(condition)).filter(|it| !it.is_empty());
        for branch in branches.unwrap_or_else(|| vec![condition.clone()]) {
            let row = self.new_row();
            let join = Join::of(
                self.table(key, row)?,
                self.condition(&branch, place.selecting(row))?,
            );
            selects.push(join.select(&columns(&self.key(key, place.on(row))?)));
        }
        Ok(selects.join(" UNION ALL "))
    }

    fn is_among(
        &mut self,
        key: &[String],
        query: &str,
        is_likely_small: bool,
        place: Place<'_>,
    ) -> String {
        let query = match self.draft.dialect {
            // `DISTINCT` keeps MySQL from merging the derived table into the outer query.
            SqlDialect::MySql if !place.is_in_a_derived_table => {
                let (inner, outer) = (self.new_name(), self.new_name());
                &format!("SELECT * FROM (SELECT DISTINCT * FROM ({query}) {inner}) {outer}")
            }
            _ => query,
        };
        match is_likely_small {
            true => self.is_in_few(key, query),
            false => self.is_in(key, query),
        }
    }

    /// `is_in` for a query that probably has few rows. PostgreSQL expects a recursive query to be
    /// large and an array to be small, so the rows go through an array. It then looks the keys up
    /// if there is an index, and hashes them if there is none. The array is in `FROM`, because
    /// elsewhere its cost would count in each plan and hide which one is cheaper.
    pub(super) fn is_in_few(&self, key: &[String], query: &str) -> String {
        match self.is(SqlDialect::Postgres) && key.len() == 1 {
            true => self.is_in(key, &format!("SELECT * FROM unnest(ARRAY({query})) few")),
            false => self.is_in(key, query),
        }
    }
}
