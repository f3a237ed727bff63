//! Finds the shortest path of rows by which a relation holds.
//!
//! A depth or a path in a recursive query would keep its `UNION` from ending a cycle. So the query
//! returns every edge that can be followed, and the search happens here.

use std::collections::{HashMap, HashSet, VecDeque};

use super::keys::{MAX_KEY_COLUMNS, columns};
use super::reach::{Reach, Rows};
use super::writer::{
    Direction, MOST_SELECTS, MOST_TABLES, Place, Row as RowName, Writer, tables_in,
};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Atom, Condition, Key, Plan, Row, Set, THE_USER, row_name};
use crate::query::statement::Statement;

/// Two special nodes have these names in place of a set's number: the subject, where a path starts,
/// and the end of a path that grants to anyone.
const VALUE: &str = "value";
const ANYONE: &str = "anyone";
/// The number of cells in a node: a set's number, and a key in that set.
const NODE: usize = 1 + MAX_KEY_COLUMNS;

type At<'a> = Option<(&'a Set, RowName<'static>)>;

/// The columns by which a path names the set's rows. Those of a join table are not named.
fn naming_key(set: &Set) -> Option<Key> {
    let is_named = set.has_permissions || set.is_entered_by_its_key();
    is_named.then(|| set.row_key().unwrap_or_else(|| set.key.clone()))
}

fn padded(
    writer: &mut Writer<'_>,
    key: Option<(&Key, RowName<'_>)>,
) -> Result<Vec<String>, &'static str> {
    let mut cells = key.map_or(Ok(Vec::new()), |(key, row)| writer.cells(key, row))?;
    cells.resize(MAX_KEY_COLUMNS, "NULL".to_owned());
    Ok(cells)
}

fn node(writer: &mut Writer<'_>, at: At<'_>, otherwise: &str) -> Result<Vec<String>, &'static str> {
    let number = at.map_or(otherwise.to_owned(), |(set, _)| set.whole.to_string());
    let key = padded(writer, at.map(|(set, row)| (&set.key, row)))?;
    Ok([vec![format!("'{number}'")], key].concat())
}

/// The columns of one edge: its two nodes, and the name of the row that it leaves.
fn edge(
    writer: &mut Writer<'_>,
    from: At<'_>,
    to: At<'_>,
    end: &str,
) -> Result<String, &'static str> {
    let key = from.and_then(|(set, _)| naming_key(set));
    let name = padded(writer, key.as_ref().zip(from.map(|(_, row)| row)))?;
    Ok(columns(
        &[node(writer, from, VALUE)?, node(writer, to, end)?, name].concat(),
    ))
}

/// The statements that select every edge. There are several if one would be too large for a
/// database.
pub(super) fn edges(
    plan: &Plan,
    condition: &Condition,
    dialect: SqlDialect,
) -> Result<Vec<Statement>, &'static str> {
    let mut writer = Writer::new(plan, dialect);
    let mut reach = Reach::of(
        &mut writer,
        condition,
        Place::new(RowName::Table, Direction::FromTheRow),
    )?;
    let mut selects = Vec::new();
    for (from, rows) in std::mem::take(&mut reach.edges) {
        let select = rows
            .join
            .select(&edge(reach.writer(), from, rows.last, "")?);
        selects.push((rows, select));
    }
    for (mut rows, last) in std::mem::take(&mut reach.ends) {
        reach.restrict(&mut rows, &last)?;
        let end = if last.has_leaf(|atom| matches!(atom, Atom::Equals(..))) {
            THE_USER
        } else {
            ANYONE
        };
        let select = rows
            .join
            .select(&edge(reach.writer(), rows.last, None, end)?);
        selects.push((rows, select));
    }
    let size = |(rows, select): &(Rows<'_>, String)| {
        tables_in(&rows.recursive.concat()) + tables_in(select)
    };
    let (mut statements, mut left) = (Vec::new(), selects.as_slice());
    while !left.is_empty() {
        let mut tables = 0;
        let fitting = left.iter().take(MOST_SELECTS).take_while(|it| {
            tables += size(it);
            tables <= MOST_TABLES / 2
        });
        let (now, later) = left.split_at(fitting.count().max(1));
        let now = now
            .iter()
            .map(|(rows, select)| (&*rows.recursive, select.clone()));
        let query = writer.union(now, " UNION ");
        statements.push(writer.finish_query(&query)?);
        left = later;
    }
    Ok(statements)
}

type Cells<'a> = &'a [Option<Vec<u8>>];

fn first_cell(cells: Cells<'_>) -> Option<&str> {
    str::from_utf8(cells.first()?.as_ref()?).ok()
}

/// The names of the rows after the subject, on the path with the fewest named rows.
pub(super) fn shortest(plan: &Plan, edges: &[Row]) -> Option<Vec<String>> {
    let mut leaving = HashMap::<Cells<'_>, Vec<(Cells<'_>, Cells<'_>)>>::new();
    let mut edges = Vec::from_iter(edges);
    // So that the same rows give the same path.
    edges.sort();
    for edge in edges {
        let (from, rest) = edge.split_at_checked(NODE)?;
        leaving
            .entry(from)
            .or_default()
            .push(rest.split_at_checked(NODE)?);
    }
    let start = *leaving
        .keys()
        .find(|node| first_cell(node) == Some(VALUE))?;
    // Each entry of `trail` is a name, and the entry before it.
    let (mut trail, mut seen, mut open) =
        (Vec::new(), HashSet::new(), VecDeque::from([(start, None)]));
    while let Some((node, mut last)) = open.pop_front() {
        if let Some(end @ (THE_USER | ANYONE)) = first_cell(node) {
            let mut names = Vec::from_iter((end == THE_USER).then(|| THE_USER.to_owned()));
            while let Some((name, before)) = last.and_then(|at: usize| trail.get_mut(at)) {
                names.push(std::mem::take(name));
                last = *before;
            }
            names.reverse();
            return Some(names);
        }
        let set = first_cell(node).and_then(|number| plan.set(number.parse().ok()?).ok());
        for &(next, name) in leaving
            .get(node)
            .filter(|_| seen.insert(node))
            .into_iter()
            .flatten()
        {
            match set.filter(|_| name.iter().any(Option::is_some)) {
                Some(set) => {
                    trail.push((
                        row_name(
                            set.key.row_type,
                            name.iter().flatten().map(|it| cell_text(it)),
                        ),
                        last,
                    ));
                    open.push_back((next, Some(trail.len() - 1)));
                }
                None => open.push_front((next, last)),
            }
        }
    }
    None
}

fn cell_text(cell: &[u8]) -> String {
    match str::from_utf8(cell) {
        Ok(text) if !text.contains(char::is_control) => text.to_owned(),
        #[cfg(feature = "uuid")]
        _ if let Some(id) = uuid_of(cell) => id.to_string(),
        _ => cell.escape_ascii().to_string(),
    }
}

/// Reads a UUID from its 16 bytes, or from text in any spelling.
#[cfg(feature = "uuid")]
pub(super) fn uuid_of(cell: &[u8]) -> Option<uuid::Uuid> {
    let from_text = |_| uuid::Uuid::try_parse_ascii(&cell.to_ascii_lowercase());
    uuid::Uuid::from_slice(cell).or_else(from_text).ok()
}
