use std::fmt::Debug;

use sea_query::Condition;

use crate::authorization::{AttributeFor, Security, Subject};

/// Asserts that the SQL condition for `attribute` selects exactly the rows on which the voters
/// grant it. Needs feature `sql`.
///
/// `rows` is the whole table, and `select` runs your query with the condition. Rows are compared
/// with `==`, so load both in the same way, including their relations.
///
/// It also asserts that [`who_can`](crate::Authorizer::who_can) finds the user on exactly those rows,
/// so the user must be in the database. This is skipped unless the question has a `who_can`, it
/// leads to a `Relation::user` for the user's type, and that type has a `#[subject(key)]` or the
/// relation names its identifier.
///
/// # Panics
///
/// It panics at the first row on which they differ, and prints the decision on that row.
pub async fn assert_sql_agrees<S>(
    security: &Security,
    attribute: impl AttributeFor<S> + Copy + Send,
    rows: &[S],
    select: impl AsyncFnOnce(Condition) -> Vec<S>,
) where
    S: Subject<Target = S> + Debug + PartialEq + Send + Sync + 'static,
{
    assert!(!rows.is_empty(), "there are no rows to compare");
    let selected = select(
        security
            .condition_async::<S>(attribute)
            .await
            .unwrap_or_else(|error| panic!("{error}")),
    )
    .await;
    if let Some(stray) = selected.iter().find(|row| !rows.contains(row)) {
        panic!("the query gave {stray:?}, which equals none of `rows`; load its relations too");
    }
    for row in rows {
        let (decision, is_selected) = (
            security.decide_async(attribute, row).await,
            selected.contains(row),
        );
        let verb = if is_selected { "selects" } else { "leaves out" };
        assert!(
            decision.is_granted() == is_selected,
            "the SQL {verb} {row:?}, but:\n{decision}"
        );
        let is_found = security.is_found_by_who_can(attribute.text(), row).await;
        let is_found =
            is_found.unwrap_or_else(|error| panic!("`who_can` failed on {row:?}: {error}"));
        let verb = if is_selected { "leaves out" } else { "finds" };
        assert!(
            is_found.is_none_or(|it| it == is_selected),
            "`who_can` {verb} the user on {row:?}, but:\n{decision}"
        );
    }
}
