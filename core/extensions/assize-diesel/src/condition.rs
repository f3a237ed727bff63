//! Granted rows as an expression of Diesel.

use std::fmt;
use std::marker::PhantomData;
use std::sync::OnceLock;

use assize::__private::{PlainSql, RowsOfTable};
use assize::{AccessDenied, GrantedRows, SqlDialect, Subject};
use diesel::expression::{ValidGrouping, is_aggregate};
use diesel::query_builder::{AstPass, QueryFragment, QueryId};
use diesel::query_source::{AppearsInFromClause, Once};
use diesel::result::Error;
use diesel::sql_types::{Bool, Nullable};
use diesel::{AppearsOnTable, Expression, QueryResult, SelectableExpression};

use crate::backend::{self, Backend};
use crate::statement_cache;
use crate::table::{self, TableOrAlias};

mod sealed {
    pub trait Sealed {}

    impl<S> Sealed for assize::GrantedRows<S> {}
}

/// Makes [`GrantedRows`] a condition for Diesel. The [front page](crate) has an example.
pub trait ForDiesel: sealed::Sealed {
    /// Returns the condition on `table`, which is the subject's table or an alias of it.
    ///
    /// It compiles only in a query that has exactly this table or alias, and it ignores
    /// [`GrantedRows::alias`]. Add it after any `or_filter`, which would otherwise add rows that are
    /// not granted.
    ///
    /// # Errors
    ///
    /// It fails if the table is not the subject's, or is declared with a schema.
    fn for_diesel<T: TableOrAlias<Kind>, Kind>(
        &self,
        table: T,
    ) -> Result<Condition<T>, AccessDenied>;
}

impl<S: Subject> ForDiesel for GrantedRows<S> {
    fn for_diesel<T: TableOrAlias<Kind>, Kind>(&self, _: T) -> Result<Condition<T>, AccessDenied> {
        let check = |name| table::check_name(&T::Table::default(), name);
        Ok(Condition {
            sql: LazySql {
                rows: RowsOfTable::new(self, T::ALIAS, check)?,
                sql: OnceLock::new(),
            },
            table: PhantomData,
        })
    }
}

/// Holds for the granted rows of the table or alias `T`. [`ForDiesel`] makes it.
///
/// It may be NULL for a row that it leaves out. Its SQL is written for the backend that runs the
/// query. If SQL cannot hold one of its values, such as text with a NUL character, the query fails
/// with a `QueryBuilderError` that holds an [`AccessDenied`].
///
/// Diesel keeps a prepared statement for as long as its connection lives. So only the first 128
/// different conditions of a process are kept, and the others are prepared for each query.
#[derive(Clone)]
#[must_use]
pub struct Condition<T> {
    sql: LazySql,
    table: PhantomData<fn() -> T>,
}

#[derive(Clone)]
struct LazySql {
    rows: RowsOfTable,
    sql: OnceLock<Box<DialectSql>>,
}

#[derive(Clone)]
struct DialectSql {
    dialect: SqlDialect,
    sql: Result<PlainSql, AccessDenied>,
    may_be_kept: bool,
    /// The SQL for another dialect, if the program runs one condition on two kinds of database.
    other: OnceLock<Box<Self>>,
}

impl LazySql {
    fn in_dialect(&self, dialect: SqlDialect) -> &DialectSql {
        let write = || {
            let sql = self.rows.write(dialect);
            Box::new(DialectSql {
                dialect,
                may_be_kept: sql.as_ref().is_ok_and(statement_cache::admits),
                sql,
                other: OnceLock::new(),
            })
        };
        let mut found = self.sql.get_or_init(write);
        while found.dialect != dialect {
            found = found.other.get_or_init(write);
        }
        found
    }
}

impl<T, DB: Backend> QueryFragment<DB> for Condition<T> {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        let written = self.sql.in_dialect(DB::DIALECT);
        if !written.may_be_kept {
            pass.unsafe_to_cache_prepared();
        }
        match &written.sql {
            Ok(sql) => backend::push(sql, &mut pass),
            Err(refusal) => Err(Error::QueryBuilderError(refusal.clone().into())),
        }
    }
}

/// With a static id, Diesel would run the first user's statement for every user.
impl<T> QueryId for Condition<T> {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<T> Expression for Condition<T> {
    type SqlType = Nullable<Bool>;
}

/// For any grouping, since Diesel gives a subquery one of its own.
impl<T, GroupBy> ValidGrouping<GroupBy> for Condition<T> {
    type IsAggregate = is_aggregate::Never;
}

impl<T, From: AppearsInFromClause<T, Count = Once>> AppearsOnTable<From> for Condition<T> {}

impl<T, From> SelectableExpression<From> for Condition<T> where Self: AppearsOnTable<From> {}

impl<T> fmt::Debug for Condition<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition").finish_non_exhaustive()
    }
}
