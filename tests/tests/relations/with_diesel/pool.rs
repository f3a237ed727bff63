//! A pool of diesel-async on the database of a pool of sqlx, which fills the tables.

use std::time::Duration;

use assize::{Authorizer, AuthorizerBuilder};
use assize_diesel::DieselDatabase;
use diesel::SqliteConnection;
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, bb8, deadpool};
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{AsyncMysqlConnection, AsyncPgConnection};

use crate::relations::database::Database;

#[derive(Clone)]
pub(crate) enum DieselPool {
    Sqlite(deadpool::Pool<SyncConnectionWrapper<SqliteConnection>>),
    Postgres(bb8::Pool<AsyncPgConnection>),
    MySql(deadpool::Pool<AsyncMysqlConnection>),
}

macro_rules! with_connection {
    ($pool:expr, |$connection:ident| $body:expr) => {
        $crate::relations::with_diesel::pool::with_connection!($pool, |$connection| $body, Sqlite Postgres MySql)
    };
    ($pool:expr, |$connection:ident| $body:expr, $($kind:ident)*) => {
        match $pool {$(
            $crate::relations::with_diesel::pool::DieselPool::$kind(pool) => {
                let $connection = &mut *pool.get().await.unwrap();
                $body
            }
        )*}
    };
}

/// The sorted `id`s of the granted rows of a `table!`.
macro_rules! granted_ids {
    ($pool:expr, $table:ident, $rows:expr) => {
        async {
            let granted = assize_diesel::ForDiesel::for_diesel($rows, $table::table)?;
            let query = diesel::QueryDsl::filter($table::table, granted);
            let query =
                diesel::QueryDsl::order(diesel::QueryDsl::select(query, $table::id), $table::id);
            let ids = $crate::relations::with_diesel::pool::with_connection!($pool, |connection| {
                diesel_async::RunQueryDsl::load(query, connection).await?
            });
            Ok::<_, assize::BoxError>(ids)
        }
    };
}

pub(crate) use {granted_ids, with_connection};

pub(crate) fn url_of(database: &Database) -> String {
    match database {
        // sqlx shares a database in memory under this name.
        Database::Sqlite(pool) => {
            let options = pool.connect_options();
            format!(
                "{}?mode=memory&cache=shared",
                options.get_filename().display()
            )
        }
        Database::Postgres(pool) => {
            let options = pool.connect_options();
            let (port, name) = (options.get_port(), options.get_database().unwrap());
            format!("postgres://assize@127.0.0.1:{port}/{name}?options=-cjit%3Doff")
        }
        Database::MySql(pool) => {
            let options = pool.connect_options();
            let (port, name) = (options.get_port(), options.get_database().unwrap());
            format!("mysql://root@127.0.0.1:{port}/{name}")
        }
    }
}

impl DieselPool {
    /// The pool has one connection, so that every query meets that connection's statement cache.
    pub(crate) fn on(database: &Database) -> Self {
        let url = url_of(database);
        macro_rules! pool {
            () => {
                deadpool::Pool::builder(AsyncDieselConnectionManager::new(url))
                    .max_size(1)
                    .build()
                    .unwrap()
            };
        }
        match database {
            Database::Sqlite(_) => Self::Sqlite(pool!()),
            Database::MySql(_) => Self::MySql(pool!()),
            Database::Postgres(_) => Self::Postgres(
                bb8::Pool::builder()
                    .max_size(1)
                    .build_unchecked(AsyncDieselConnectionManager::new(url)),
            ),
        }
    }

    /// With a time limit that a busy machine does not reach.
    pub(crate) fn authorizer(&self) -> AuthorizerBuilder {
        self.authorizer_with(Duration::from_secs(120))
    }

    pub(crate) fn authorizer_with(&self, limit: Duration) -> AuthorizerBuilder {
        let builder = Authorizer::manual();
        match self.clone() {
            Self::Sqlite(pool) => builder.diesel_database_with_timeout(pool, limit),
            Self::Postgres(pool) => builder.diesel_database_with_timeout(pool, limit),
            Self::MySql(pool) => builder.diesel_database_with_timeout(pool, limit),
        }
    }
}
