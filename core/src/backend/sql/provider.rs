//! Users from the application's own table.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;
use std::time::Duration;

use async_trait::async_trait;
use sea_query::{Asterisk, Expr, ExprTrait, IntoTableRef, Query, TableRef};
use sqlx::{
    Arguments, AssertSqlSafe, ColumnIndex, Connection, Decode, Encode, Executor, FromRow,
    IntoArguments, Pool, Row, Type,
};

use super::lease::Lease;
use super::{Database, reply};
use crate::BoxError;
use crate::authentication::{PasswordUpgrade, UserProvider};
use crate::backend::deadline::{DEFAULT_TIMEOUT, within};
use crate::backend::login_name::is_same_name;
use crate::identity::User;

/// A column, and how to bind text as a value of its type.
struct Key<DB: Database> {
    column: String,
    /// `false` if no value of the type is spelt that way.
    bind: fn(&str, &mut DB::Arguments) -> Result<bool, BoxError>,
}

impl<DB: Database> Key<DB> {
    fn of<T: FromStr + Type<DB> + for<'q> Encode<'q, DB>>(column: &str) -> Self {
        Self {
            column: column.to_owned(),
            // PostgreSQL answers a NUL with an error, which would pass for an outage.
            bind: |text, arguments| match text.parse::<T>() {
                Ok(value) if !text.contains('\0') => arguments.add(value).map(|()| true),
                _ => Ok(false),
            },
        }
    }
}

/// Reads rows of your table into your struct `U`, which derives `sqlx::FromRow`.
///
/// For roles in a JSON column, mark the field `#[sqlx(json)]`, or give it the type
/// `sqlx::types::Json<Vec<String>>`.
#[must_use]
pub struct SqlProvider<DB: Database, U> {
    pool: Pool<DB>,
    table: TableRef,
    name: Key<DB>,
    identifier: Option<Key<DB>>,
    password_column: Option<String>,
    timeout: Duration,
    user: PhantomData<fn() -> U>,
}

impl<DB: Database, U> SqlProvider<DB, U> {
    /// Finds users in `table` (or `schema.table`) by the text column that holds their login name.
    pub fn new(pool: Pool<DB>, table: &str, name_column: &str) -> Self
    where
        String: Type<DB> + for<'q> Encode<'q, DB>,
    {
        let table = match table.split_once('.') {
            Some((schema, table)) => (schema.to_owned(), table.to_owned()).into_table_ref(),
            None => table.to_owned().into_table_ref(),
        };
        Self {
            pool,
            table,
            name: Key::of::<String>(name_column),
            identifier: None,
            password_column: None,
            timeout: DEFAULT_TIMEOUT,
            user: PhantomData,
        }
    }

    /// The column of `#[user(identifier)]` and its type, such as `i64` or `Uuid`, if that is not
    /// the login name.
    pub fn identifier_column<T>(self, column: &str) -> Self
    where
        T: FromStr + Type<DB> + for<'q> Encode<'q, DB>,
    {
        Self {
            identifier: Some(Key::of::<T>(column)),
            ..self
        }
    }

    /// The column of `#[user(password)]`. With it, outdated hashes are replaced at login.
    pub fn password_column(self, column: &str) -> Self {
        Self {
            password_column: Some(column.to_owned()),
            ..self
        }
    }

    /// How long a query may take, the wait for a connection included. 3 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    fn identifier(&self) -> &Key<DB> {
        self.identifier.as_ref().unwrap_or(&self.name)
    }

    /// Qualified, because SQLite reads a misspelt quoted column as a string, which a name could equal.
    fn equals_parameter(&self, column: &str) -> Expr {
        Expr::col((self.table.sea_orm_table().clone(), column.to_owned())).eq(Expr::val(0))
    }
}

impl<DB: Database, U> SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    DB::Arguments: IntoArguments<DB>,
    for<'r> String: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
    for<'c> &'c mut DB::Connection: Executor<'c, Database = DB>,
{
    /// sqlx names the columns of an SQLite `SELECT *` when it is prepared, against the schema that
    /// the connection last saw, and SQLite quietly prepares it again if that is out of date. So
    /// touch the table first, in a transaction that holds the schema still, and prepare afresh.
    async fn select_all(
        &self,
        connection: &mut DB::Connection,
        query: sqlx::query::Query<'_, DB, DB::Arguments>,
    ) -> sqlx::Result<Vec<DB::Row>> {
        if DB::NAME != "SQLite" {
            return Ok(reply::read(connection.fetch_many(query)).await?.rows);
        }
        let touch = DB::text(
            Query::select()
                .expr(Expr::Constant(1.into()))
                .from(self.table.clone())
                .and_where(Expr::Constant(false.into())),
        );
        let mut transaction = connection.begin().await?;
        reply::read((&mut *transaction).fetch_many(sqlx::query_with(
            AssertSqlSafe(touch),
            DB::Arguments::default(),
        )))
        .await?;
        let found = reply::read((&mut *transaction).fetch_many(DB::unprepared(query))).await?;
        transaction.commit().await?;
        Ok(found.rows)
    }

    async fn find(&self, key: &Key<DB>, value: &str) -> Result<Option<U>, BoxError> {
        let mut arguments = DB::Arguments::default();
        if !(key.bind)(value, &mut arguments)? {
            return Ok(None);
        }
        let text = DB::text(
            Query::select()
                .column(Asterisk)
                .from(self.table.clone())
                .and_where(self.equals_parameter(&key.column)),
        );
        let query = sqlx::query_with(AssertSqlSafe(text), arguments);
        let fetch = async {
            let mut lease = Lease::from(&self.pool).await?;
            let rows = self.select_all(lease.connection(), query).await;
            lease.end(rows)
        };
        let mut rows = within(self.timeout, "the database", fetch).await?;
        if std::ptr::eq(key, &self.name) {
            // A loose collation takes `ádmin` for `admin`, and a certificate may prove the former.
            let names = rows
                .iter()
                .map(|row| row.try_get_unchecked::<String, _>(&*key.column))
                .collect::<Result<Vec<_>, _>>()?;
            let mut is_same = names.iter().map(|name| is_same_name(name, value));
            rows.retain(|_| is_same.next() == Some(true));
        }
        let mut users = rows
            .iter()
            .map(U::from_row)
            .collect::<Result<Vec<_>, _>>()?;
        match users.len() {
            0 | 1 => Ok(users.pop()),
            count => Err(format!(
                "{count} users share one value of `{}`; make the column unique",
                key.column
            )
            .into()),
        }
    }
}

#[async_trait]
impl<DB: Database, U> UserProvider for SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    DB::Arguments: IntoArguments<DB>,
    String: Type<DB> + for<'q> Encode<'q, DB>,
    for<'r> String: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
    for<'c> &'c mut DB::Connection: Executor<'c, Database = DB>,
{
    type User = U;

    async fn load(&self, name: &str) -> Result<Option<U>, BoxError> {
        self.find(&self.name, name).await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<U>, BoxError> {
        self.find(self.identifier(), identifier).await
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        let Some(column) = &self.password_column else {
            return Ok(());
        };
        let (new_hash, key) = (upgrade.new_hash().await?, self.identifier());
        let mut arguments = DB::Arguments::default();
        arguments.add(new_hash.to_owned())?;
        arguments.add(upgrade.old_hash().to_owned())?;
        if !(key.bind)(&upgrade.user().identifier(), &mut arguments)? {
            return Err(format!(
                "the user's identifier is no value for the column `{}`",
                key.column
            )
            .into());
        }
        let text = DB::text(
            Query::update()
                .table(self.table.clone())
                .value(column.clone(), 0)
                .and_where(self.equals_parameter(column))
                .and_where(self.equals_parameter(&key.column)),
        );
        let query = sqlx::query_with(AssertSqlSafe(text), arguments);
        within(self.timeout, "the database", query.execute(&self.pool))
            .await
            .map(drop)
    }
}

impl<DB: Database, U> fmt::Debug for SqlProvider<DB, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlProvider")
            .field("table", &self.table)
            .finish_non_exhaustive()
    }
}
