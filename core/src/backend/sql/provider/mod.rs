//! Users from the application's own table.

mod columns;
mod table;

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;
use std::time::Duration;

use async_trait::async_trait;
use sea_query::{Asterisk, Expr, ExprTrait, Func, IntoTableRef, Query, TableRef};
use sqlx::{Arguments, Column, ColumnIndex, Decode, Encode, FromRow, Pool, Row, Type, TypeInfo};

use self::columns::AccountColumns;
use super::Database;
use super::failure::Refusal;
use super::reply::Reply;
use super::runner::{Runner, Statement, refusal};
use crate::BoxError;
use crate::authentication::provider::login_name::is_same_name;
use crate::authentication::{PasswordUpgrade, UserProvider, UserSource};
use crate::authorization::SqlDialect;
use crate::backend::deadline::{DEFAULT_TIMEOUT, within};
use crate::identity::User;

/// A column, and how to bind text as a value of its type.
struct Key<DB: Database> {
    column: String,
    /// Returns `false` if the text is not a value of the column's type.
    bind: fn(&str, &mut DB::Arguments) -> Result<bool, BoxError>,
    is_inferred: bool,
}

impl<DB: Database> Key<DB> {
    fn of<T: FromStr + Type<DB> + for<'q> Encode<'q, DB>>(column: &str) -> Self {
        Self {
            column: column.to_owned(),
            // PostgreSQL answers a NUL with an error, which would pass for an outage.
            bind: |text, arguments| match text.parse::<T>() {
                Ok(value) if !text.contains('\0') => DB::bind_key(arguments, value).map(|()| true),
                _ => Ok(false),
            },
            is_inferred: DB::infers::<T>(),
        }
    }
}

/// Stands for a value that is bound apart from the statement's text.
fn placeholder() -> Expr {
    Expr::val(0)
}

fn at_most_one<T>(mut users: Vec<T>, column: &str) -> Result<Option<T>, BoxError> {
    match users.len() {
        0 | 1 => Ok(users.pop()),
        count => Err(format!(
            "{count} users share one value of `{column}`; make the column unique"
        )
        .into()),
    }
}

fn table_named(name: &str) -> TableRef {
    match name.split_once('.') {
        Some((schema, table)) => (schema.to_owned(), table.to_owned()).into_table_ref(),
        None => name.to_owned().into_table_ref(),
    }
}

/// Reads users from your table into your struct `U`, which derives `User` and `sqlx::FromRow`.
///
/// ```
/// # #[cfg(not(feature = "sqlite"))] fn main() {}
/// # #[cfg(feature = "sqlite")]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{Credentials, LoginPipeline};
/// use assize::backend::sql::SqlProvider;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
///
/// #[derive(assize::User)] // Derive `sqlx::FromRow` too.
/// struct Account {
///     #[user(identifier)]
///     id: i64,
///     #[user(password)]
///     hash: String,
/// }
/// # impl sqlx::FromRow<'_, sqlx::sqlite::SqliteRow> for Account {
/// #     fn from_row(row: &sqlx::sqlite::SqliteRow) -> sqlx::Result<Self> {
/// #         use sqlx::Row;
/// #         Ok(Self { id: row.try_get("id")?, hash: row.try_get("hash")? })
/// #     }
/// # }
/// # let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
/// # sqlx::raw_sql("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT, hash TEXT);
/// #     INSERT INTO users VALUES (7, 'reader@example.com', 'secret')").execute(&pool).await?;
///
/// // Users log in with the column `email`, and sessions remember them by `id`.
/// let users = SqlProvider::<_, Account>::new(pool, "users", "email")
///     .identifier_column::<i64>("id")
///     .password_column("hash");
///
/// let credentials = Credentials::password("reader@example.com", "secret");
/// let token = LoginPipeline::new(users, hashers).login(credentials).await?;
/// assert_eq!(token.user::<Account>().unwrap().id, 7);
/// # Ok(()) }
/// ```
///
/// For roles in a JSON column, mark the field `#[sqlx(json)]`, or give it the type
/// `sqlx::types::Json<Vec<String>>`.
///
/// # How names are matched
///
/// - Case is ignored if the column ignores it, as PostgreSQL's `citext` does. Accents and spaces
///   always count, whatever the column's collation says.
/// - A name that the column's character set cannot hold is an unknown user.
/// - It is an error if two rows have the same name.
///
/// A query fails after 3 seconds, unless you set another [`timeout`](Self::timeout).
#[must_use]
pub struct SqlProvider<DB: Database, U> {
    pool: Pool<DB>,
    runner: Runner,
    table: TableRef,
    name: Key<DB>,
    identifier: Option<Key<DB>>,
    password_column: Option<String>,
    account: AccountColumns<DB>,
    timeout: Duration,
    user: PhantomData<fn() -> U>,
}

impl<DB: Database, U> SqlProvider<DB, U> {
    /// Finds users in `table` (or `schema.table`) by the text column that holds their login name.
    pub fn new(pool: Pool<DB>, table: &str, name_column: &str) -> Self
    where
        String: Type<DB> + for<'q> Encode<'q, DB>,
    {
        Self {
            runner: Runner::new(&pool),
            pool,
            table: table_named(table),
            name: Key::of::<String>(name_column),
            identifier: None,
            password_column: None,
            account: AccountColumns::default(),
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

    fn bind_identifier(
        &self,
        user: &dyn User,
        arguments: &mut DB::Arguments,
    ) -> Result<(), BoxError> {
        let key = self.identifier();
        match (key.bind)(&user.identifier(), arguments)? {
            true => Ok(()),
            false => Err(format!(
                "the user's identifier is no value for the column `{}`",
                key.column
            )
            .into()),
        }
    }

    /// Qualified, because SQLite reads a misspelt quoted column as a string, which a name could equal.
    fn column(&self, name: &str) -> Expr {
        Expr::col((self.table.sea_orm_table().clone(), name.to_owned()))
    }

    fn equals_parameter(&self, key: &Key<DB>) -> Expr {
        let equals = self.column(&key.column).eq(placeholder());
        if !key.is_inferred {
            return equals;
        }
        // Makes the query fail unless the column is a kind of text. The parameter is untyped, so
        // for a numeric column PostgreSQL would read the text's bytes as a number.
        equals.and(Func::char_length(self.column(&key.column)).gte(Expr::Constant(0.into())))
    }

    fn select(&self, key: &Key<DB>, value: &str) -> Result<Vec<Statement<DB>>, BoxError> {
        let mut arguments = DB::Arguments::default();
        if !(key.bind)(value, &mut arguments)? {
            return Ok(Vec::new());
        }
        Ok(self.select_where(self.equals_parameter(key), arguments))
    }

    /// sqlx names the columns of an SQLite `SELECT *` when it is prepared, against the schema that
    /// the connection last saw, and SQLite quietly prepares it again if that is out of date. So
    /// touch the table first, in a transaction that holds the schema still, and prepare afresh.
    fn select_where(&self, condition: Expr, arguments: DB::Arguments) -> Vec<Statement<DB>> {
        let from_the_table = || Query::select().from(self.table.clone()).take();
        let mut select = from_the_table();
        select.column(Asterisk).and_where(condition);
        let select = Statement::new(DB::text(&select), arguments);
        if DB::DIALECT != SqlDialect::Sqlite {
            return vec![select];
        }
        let mut touch = from_the_table();
        touch
            .expr(Expr::Constant(1.into()))
            .and_where(Expr::Constant(false.into()));
        let touch = Statement::new(DB::text(&touch), DB::Arguments::default());
        vec![touch, select.uncached()]
    }
}

impl<DB: Database, U> SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    for<'r> String: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
{
    /// Compares the stored name again, because a loose collation matches `ádmin` with `admin`, and
    /// a client certificate may prove only the former.
    fn has_the_name(&self, row: &DB::Row, name: &str) -> sqlx::Result<bool> {
        let column = &*self.name.column;
        let stored = row.try_get_unchecked::<String, _>(column)?;
        let is_padded = DB::DIALECT == SqlDialect::Postgres
            && row.try_column(column)?.type_info().name() == "CHAR";
        Ok(is_same_name(&stored, name)
            || is_padded && is_same_name(stored.trim_end_matches(' '), name))
    }

    /// The rows that a search for `value` finds.
    async fn rows(
        &self,
        value: &str,
        select: impl Fn() -> Result<Vec<Statement<DB>>, BoxError>,
    ) -> Result<Vec<DB::Row>, BoxError> {
        let fetch = self.runner.run(&self.pool, select);
        match within(self.timeout, "the database", fetch).await {
            Ok(reply) => Ok(reply.rows),
            // Every character set includes ASCII, so for an ASCII value this error has another
            // cause.
            Err(error)
                if !value.is_ascii() && refusal::<DB>(&error) == Some(Refusal::Unrepresentable) =>
            {
                Ok(Vec::new())
            }
            Err(error) => Err(error),
        }
    }

    async fn find(&self, key: &Key<DB>, value: &str) -> Result<Option<U>, BoxError> {
        let rows = self.rows(value, || self.select(key, value)).await?;
        let mut users = Vec::new();
        for row in &rows {
            if !std::ptr::eq(key, &self.name) || self.has_the_name(row, value)? {
                users.push(U::from_row(row)?);
            }
        }
        at_most_one(users, &key.column)
    }
}

#[async_trait]
impl<DB: Database, U> UserProvider for SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    String: Type<DB> + for<'q> Encode<'q, DB>,
    for<'r> String: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
{
    type User = U;

    async fn load(&self, name: &str) -> Result<Option<U>, BoxError> {
        self.find(&self.name, name).await
    }

    fn __source(&self) -> Option<UserSource> {
        let source = UserSource::new(&self.pool.connect_options());
        Some(source.in_table(
            format!("{:?}", self.table),
            self.identifier().column.clone(),
        ))
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<U>, BoxError> {
        self.find(self.identifier(), identifier).await
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        let Some(column) = &self.password_column else {
            return Ok(());
        };
        let (new_hash, key) = (upgrade.new_hash().await?, self.identifier());
        let text = DB::text(
            Query::update()
                .table(self.table.clone())
                .value(column.clone(), placeholder())
                .and_where(self.column(column).eq(placeholder()))
                .and_where(self.equals_parameter(key)),
        );
        let update = || {
            let mut arguments = DB::Arguments::default();
            arguments.add(new_hash.to_owned())?;
            arguments.add(upgrade.old_hash().to_owned())?;
            self.bind_identifier(upgrade.user(), &mut arguments)?;
            let read_back = self.select(key, &upgrade.user().identifier())?;
            Ok([Statement::new(text.clone(), arguments)]
                .into_iter()
                .chain(read_back)
                .collect())
        };
        // A `CHAR(n)` pads, and MySQL without its strict mode cuts short. Either would lock the user out.
        let check = |reply: &Reply<DB::Row, _>| {
            reply.rows.iter().try_for_each(|row| {
                let stored = row.try_get_unchecked::<Option<String>, _>(&**column)?;
                match stored.filter(|stored| stored != new_hash && stored != upgrade.old_hash()) {
                    Some(stored) if new_hash.starts_with(stored.trim_end()) => Err(sqlx::Error::InvalidArgument(format!(
                        "the column `{column}` would cut the new hash short or pad it; make it `VARCHAR(255)`"
                    ))),
                    _ => Ok(()),
                }
            })
        };
        let upgraded = self.runner.run_checked(&self.pool, update, check);
        within(self.timeout, "the database", upgraded)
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
