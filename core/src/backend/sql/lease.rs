//! A pooled connection that is closed if its work is abandoned.
//!
//! sqlx would wait for the server's answer without a limit before it frees the connection, and would
//! put a MySQL connection that was cancelled during `BEGIN` back with the transaction open.

use sqlx::Pool;
use sqlx::pool::PoolConnection;

use super::Database;
use crate::authorization::SqlDialect;

pub(super) struct Lease<DB: Database> {
    connection: PoolConnection<DB>,
    has_ended: bool,
}

impl<DB: Database> Lease<DB> {
    pub(super) async fn from(pool: &Pool<DB>) -> sqlx::Result<Self> {
        Ok(Self {
            connection: pool.acquire().await?,
            has_ended: false,
        })
    }

    pub(super) fn connection(&mut self) -> &mut DB::Connection {
        &mut self.connection
    }

    /// Gives the connection back, since the server has answered.
    pub(super) fn end<T>(mut self, answer: T) -> T {
        self.has_ended = true;
        answer
    }
}

impl<DB: Database> Drop for Lease<DB> {
    fn drop(&mut self) {
        // SQLite has no network to wait for, and a database in memory would go with its connection.
        if !self.has_ended && DB::DIALECT != SqlDialect::Sqlite {
            self.connection.close_on_drop();
        }
    }
}
