//! The blog's queries, which run unchanged on SQLite and PostgreSQL.

use std::time::Duration;

use assize::authentication::AnyProvider;
use assize::backend::sql::SqlStore;
use sea_query::{
    Asterisk, Condition, Expr, Func, Order, PostgresQueryBuilder, Query, SelectStatement,
    SqliteQueryBuilder,
};
use sea_query_sqlx::{SqlxBinder, SqlxValues};
use sha2::{Digest, Sha256};
use sqlx::pool::PoolOptions;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, PgPool, SqlitePool};

use crate::model::{Account, Post};

#[derive(Clone)]
pub(crate) enum Database {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

/// Runs `$body` with the SQLite or PostgreSQL pool. An application with one kind of database would
/// use its pool directly.
macro_rules! with_pool {
    ($database:expr, |$pool:ident| $body:expr) => {
        match $database {
            Database::Sqlite($pool) => $body,
            Database::Postgres($pool) => $body,
        }
    };
}

/// Runs a query in a transaction, so that PgBouncer keeps it on one server connection. Without a
/// method such as `fetch_all`, it returns the number of rows changed.
macro_rules! query {
    ($database:expr, $query:expr) => {
        query!($database, $query, execute, |done| done.rows_affected())
    };
    ($database:expr, $query:expr, $method:ident) => {
        query!($database, $query, $method, |rows| rows)
    };
    ($database:expr, $query:expr, $method:ident, |$answer:ident| $result:expr) => {
        $crate::database::with_pool!($database, |pool| {
            let mut transaction = pool.begin().await?;
            let $answer = $query.$method(&mut *transaction).await?;
            transaction.commit().await.map(|()| $result)
        })
    };
}

/// The user provider for the `accounts` table. It is a macro because its type depends on the
/// pool's.
macro_rules! accounts_table {
    ($pool:expr) => {
        assize::backend::sql::SqlProvider::<_, $crate::model::Account>::new(
            $pool.clone(),
            "accounts",
            "name",
        )
        .password_column("password_hash")
        .address_column("email")
        .verified_column("verified")
        .totp_secret_column("totp_secret")
        .generation_column("generation")
        .initial_value("roles", || sqlx::types::Json(["ROLE_USER"]))
        .initial_value("enabled", || true)
        .delete_with_user("posts", "author")
        .delete_with_user("subscriptions", "account")
        .delete_with_user("api_keys", "account")
    };
}

pub(crate) use {accounts_table, query, with_pool};

const PATIENCE: Duration = Duration::from_secs(3);

/// The digest that is stored in place of an API key. A fast hash is enough only for long, random
/// keys, which the demonstration's are not.
pub(crate) fn key_digest(key: &str) -> String {
    hex::encode(Sha256::digest(key))
}

impl Database {
    pub(crate) async fn connect(url: &str) -> sqlx::Result<Self> {
        if url.starts_with("postgres") {
            return PoolOptions::new()
                .acquire_timeout(PATIENCE)
                .connect(url)
                .await
                .map(Self::Postgres);
        }
        if !url.starts_with("sqlite:") {
            return Err(sqlx::Error::Configuration(
                "the URL must start with sqlite: or postgres://".into(),
            ));
        }
        let options = url.parse::<SqliteConnectOptions>()?.create_if_missing(true);
        // An in-memory database is lost when its last connection closes, so leak one connection.
        std::mem::forget(options.connect().await?);
        PoolOptions::new()
            .max_connections(1)
            .connect_with(options)
            .await
            .map(Self::Sqlite)
    }

    pub(crate) async fn run(&self, script: &'static str) -> sqlx::Result<()> {
        with_pool!(self, |pool| sqlx::raw_sql(script)
            .execute(pool)
            .await
            .map(drop))
    }

    pub(crate) fn users(&self) -> AnyProvider {
        with_pool!(self, |pool| AnyProvider::new(accounts_table!(pool)))
    }

    pub(crate) fn store(&self) -> SqlStore {
        with_pool!(self, |pool| SqlStore::new(pool.clone()))
    }

    fn build(&self, select: &SelectStatement) -> (AssertSqlSafe<String>, SqlxValues) {
        let (text, values) = match self {
            Self::Sqlite(_) => select.build_sqlx(SqliteQueryBuilder),
            Self::Postgres(_) => select.build_sqlx(PostgresQueryBuilder),
        };
        (AssertSqlSafe(text), values)
    }

    pub(crate) async fn posts(
        &self,
        visible: Condition,
        limit: u64,
        offset: u64,
    ) -> sqlx::Result<Vec<Post>> {
        let (text, values) = self.build(
            Query::select()
                .column(Asterisk)
                .from("posts")
                .cond_where(visible)
                .order_by("id", Order::Asc)
                .limit(limit)
                .offset(offset),
        );
        query!(self, sqlx::query_as_with(text, values), fetch_all)
    }

    pub(crate) async fn count_posts(&self, visible: Condition) -> sqlx::Result<i64> {
        let (text, values) = self.build(
            Query::select()
                .expr(Func::count(Expr::col(Asterisk)))
                .from("posts")
                .cond_where(visible),
        );
        query!(self, sqlx::query_scalar_with(text, values), fetch_one)
    }

    pub(crate) async fn post(&self, id: i64) -> sqlx::Result<Option<Post>> {
        query!(
            self,
            sqlx::query_as("SELECT * FROM posts WHERE id = $1").bind(id),
            fetch_optional
        )
    }

    /// Returns the new post's id.
    pub(crate) async fn add_post(&self, post: &Post) -> sqlx::Result<i64> {
        let insert = "INSERT INTO posts SELECT COALESCE(MAX(id), 0) + 1, $1, $2, $3, $4 FROM posts
            WHERE TRUE ON CONFLICT DO NOTHING RETURNING id";
        // Retry if a concurrent insert took the same id.
        loop {
            let added = query!(
                self,
                sqlx::query_scalar(insert)
                    .bind(&post.author)
                    .bind(post.private)
                    .bind(&post.title)
                    .bind(&post.body),
                fetch_optional
            );
            if let Some(id) = added? {
                return Ok(id);
            }
        }
    }

    pub(crate) async fn update_post(&self, id: i64, title: &str, body: &str) -> sqlx::Result<()> {
        let update = "UPDATE posts SET title = $1, body = $2 WHERE id = $3";
        query!(self, sqlx::query(update).bind(title).bind(body).bind(id)).map(drop)
    }

    pub(crate) async fn accounts(&self) -> sqlx::Result<Vec<Account>> {
        query!(
            self,
            sqlx::query_as("SELECT * FROM accounts ORDER BY name LIMIT 200"),
            fetch_all
        )
    }

    pub(crate) async fn account(&self, name: &str) -> sqlx::Result<Option<Account>> {
        query!(
            self,
            sqlx::query_as("SELECT * FROM accounts WHERE name = $1").bind(name),
            fetch_optional
        )
    }

    pub(crate) async fn has_subscription(&self, name: &str, plan: &str) -> sqlx::Result<bool> {
        let select = "SELECT EXISTS (SELECT 1 FROM subscriptions WHERE account = $1 AND plan = $2)";
        query!(
            self,
            sqlx::query_scalar(select).bind(name).bind(plan),
            fetch_one
        )
    }

    pub(crate) async fn owner_of_key(&self, key: &str) -> sqlx::Result<Option<String>> {
        let select = "SELECT account FROM api_keys WHERE digest = $1";
        query!(
            self,
            sqlx::query_scalar(select).bind(key_digest(key)),
            fetch_optional
        )
    }
}
