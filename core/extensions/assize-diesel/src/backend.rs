//! What differs between Diesel's backends.

use assize::__private::{PlainSql, PlainValue};
use assize::SqlDialect;
use diesel::QueryResult;
use diesel::deserialize::{self, FromSql};
use diesel::query_builder::AstPass;
use diesel::sql_types::{BigInt, Binary, Bool, Double, Float, Integer, Nullable, SmallInt, Text};

#[diagnostic::on_unimplemented(
    message = "assize has no SQL for the backend `{Self}`",
    note = "turn on the feature `sqlite`, `postgres`, `mysql` or `mariadb` of assize-diesel"
)]
pub trait Backend: diesel::backend::Backend + 'static {
    const DIALECT: SqlDialect;

    fn bind<'b>(value: &'b PlainValue, pass: &mut AstPass<'_, 'b, Self>) -> QueryResult<()>;

    /// Reads one value of a result row: text as UTF-8, and bytes as they are.
    fn cell(value: Self::RawValue<'_>) -> deserialize::Result<Vec<u8>>;
}

macro_rules! backends {
    ($($feature:literal: $backend:ty, $dialect:ident, |$value:pat_param| $cell:expr;)*) => {$(
        #[cfg(feature = $feature)]
        impl Backend for $backend {
            const DIALECT: SqlDialect = SqlDialect::$dialect;

            fn bind<'b>(value: &'b PlainValue, pass: &mut AstPass<'_, 'b, Self>) -> QueryResult<()> {
                match value {
                    PlainValue::Bool(it) => pass.push_bind_param::<Nullable<Bool>, _>(it),
                    PlainValue::SmallInt(it) => pass.push_bind_param::<Nullable<SmallInt>, _>(it),
                    PlainValue::Int(it) => pass.push_bind_param::<Nullable<Integer>, _>(it),
                    PlainValue::BigInt(it) => pass.push_bind_param::<Nullable<BigInt>, _>(it),
                    PlainValue::Float(it) => pass.push_bind_param::<Nullable<Float>, _>(it),
                    PlainValue::Double(it) => pass.push_bind_param::<Nullable<Double>, _>(it),
                    PlainValue::Text(it) => pass.push_bind_param::<Nullable<Text>, _>(it),
                    PlainValue::Bytes(it) => pass.push_bind_param::<Nullable<Binary>, _>(it),
                }
            }

            fn cell($value: Self::RawValue<'_>) -> deserialize::Result<Vec<u8>> {
                $cell
            }
        }
    )*};
}

backends! {
    // Read text as text, because its bytes would be in the database's encoding, which may be
    // UTF-16.
    "sqlite": diesel::sqlite::Sqlite, Sqlite, |value| match value.value_type() {
        Some(diesel::sqlite::SqliteType::Binary) => FromSql::<Binary, Self>::from_sql(value),
        _ => FromSql::<Text, Self>::from_sql(value).map(String::into_bytes),
    };
    "postgres": diesel::pg::Pg, Postgres, |value| FromSql::<Binary, Self>::from_sql(value);
    "mysql": diesel::mysql::Mysql, MySql, |value| FromSql::<Binary, Self>::from_sql(value);
    "mariadb": diesel::mariadb::Mariadb, MySql, |value| FromSql::<Binary, Self>::from_sql(value);
}

cfg_select! {
    feature = "sqlite" => { pub(crate) use diesel::sqlite::Sqlite as AnyBackend; }
    feature = "postgres" => { pub(crate) use diesel::pg::Pg as AnyBackend; }
    feature = "mysql" => { pub(crate) use diesel::mysql::Mysql as AnyBackend; }
    feature = "mariadb" => { pub(crate) use diesel::mariadb::Mariadb as AnyBackend; }
    _ => { compile_error!("assize-diesel needs its feature `sqlite`, `postgres`, `mysql` or `mariadb`"); }
}

/// Diesel writes the placeholders, so they are numbered with those of the rest of the query.
pub(crate) fn push<'b, DB: Backend>(
    sql: &'b PlainSql,
    pass: &mut AstPass<'_, 'b, DB>,
) -> QueryResult<()> {
    let mut values = sql.values.iter();
    for text in &sql.texts {
        pass.push_sql(text);
        values
            .next()
            .map_or(Ok(()), |value| DB::bind(value, pass))?;
    }
    Ok(())
}
