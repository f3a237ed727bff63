//! A whole query of a relation, and the rows of its answer.

use assize::__private::PlainSql;
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::row::{Field, NamedRow, Row};
use diesel::sql_types::Untyped;
use diesel::{QueryResult, QueryableByName, deserialize};

use crate::backend::{self, Backend};

pub(crate) struct RelationQuery {
    pub(crate) sql: PlainSql,
    pub(crate) may_be_kept: bool,
}

impl<DB: Backend> QueryFragment<DB> for RelationQuery {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        if !self.may_be_kept {
            pass.unsafe_to_cache_prepared();
        }
        backend::push(&self.sql, &mut pass)
    }
}

impl QueryId for RelationQuery {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl Query for RelationQuery {
    type SqlType = Untyped;
}

pub(crate) struct Cells(pub(crate) Vec<Option<Vec<u8>>>);

impl<DB: Backend> QueryableByName<DB> for Cells {
    fn build<'a>(row: &impl NamedRow<'a, DB>) -> deserialize::Result<Self> {
        let cell = |at| {
            let field = Row::get(row, at).ok_or("a row lacks a column")?;
            field.value().map(DB::cell).transpose()
        };
        (0..row.field_count())
            .map(cell)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
