//! The table of a query, which must be the subject's.

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::{QueryBuilder, QueryFragment};
use diesel::query_source::{Alias, AliasSource, QueryRelation};

use crate::backend::AnyBackend;

/// `Kind` only keeps the two implementations apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a table, a view or an alias of Diesel",
    note = "pass the subject's own table, such as `posts::table`, also if the query joins others"
)]
pub trait TableOrAlias<Kind> {
    const ALIAS: Option<&'static str>;

    type Table: QueryFragment<AnyBackend> + Default;
}

#[derive(Debug)]
pub enum Itself {}

#[derive(Debug)]
pub enum Aliased {}

impl<T: QueryRelation + QueryFragment<AnyBackend> + Default> TableOrAlias<Itself> for T {
    const ALIAS: Option<&'static str> = None;

    type Table = T;
}

impl<S: AliasSource<Target: QueryFragment<AnyBackend> + Default>> TableOrAlias<Aliased>
    for Alias<S>
{
    const ALIAS: Option<&'static str> = Some(S::NAME);

    type Table = S::Target;
}

type Builder = <AnyBackend as Backend>::QueryBuilder;

fn sql_of(write: impl FnOnce(&mut Builder) -> QueryResult<()>) -> Result<String, String> {
    let mut builder = Builder::default();
    write(&mut builder).map_err(|error| error.to_string())?;
    Ok(builder.finish())
}

/// Checks that `table` is called `name`, by comparing SQL, which is the only form in which Diesel
/// gives the name. A table with a schema never matches, because a relation's subqueries could find
/// a table of the same name in another schema.
pub(crate) fn check_name(table: &dyn QueryFragment<AnyBackend>, name: &str) -> Result<(), String> {
    let given = sql_of(|builder| table.to_sql(builder, &AnyBackend))?;
    let wanted = sql_of(|builder| builder.push_identifier(name))?;
    if given == wanted {
        return Ok(());
    }
    let advice = match given.ends_with(&format!(".{wanted}")) {
        true => "; leave the schema out of `table!`, and put it on the search path",
        false => "",
    };
    Err(format!(
        "`for_diesel` was given the table {given}, but these are rows of {wanted}{advice}"
    ))
}
